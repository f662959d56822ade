<?xml version="1.0" encoding="UTF-8"?>
<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">
  <model id="dosing" name="A drug that is injected at regular intervals" substanceUnits="mg" extentUnits="mg" timeUnits="hour" volumeUnits="litre">
    <notes>
      <body xmlns="http://www.w3.org/1999/xhtml">
        <p>One compartment, with first-order elimination. The constants are illustrative.</p>
        <p>In the long run the peak is (dose/plasma)/(1 − exp(−ke interval)), the trough is dose/plasma less, and the mean is dose/(plasma ke interval).</p>
      </body>
    </notes>
    <listOfUnitDefinitions>
      <unitDefinition id="mg">
        <listOfUnits><unit kind="gram" exponent="1" scale="-3" multiplier="1"/></listOfUnits>
      </unitDefinition>
      <unitDefinition id="hour">
        <listOfUnits><unit kind="second" exponent="1" scale="0" multiplier="3600"/></listOfUnits>
      </unitDefinition>
    </listOfUnitDefinitions>
    <listOfCompartments>
      <compartment id="plasma" spatialDimensions="3" size="50" constant="true"/>
    </listOfCompartments>
    <listOfSpecies>
      <species id="drug" name="drug in plasma" compartment="plasma" initialConcentration="0" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
    </listOfSpecies>
    <listOfParameters>
      <parameter id="dose" value="100" units="mg" constant="true"/>
      <parameter id="interval" value="12" units="hour" constant="true"/>
      <parameter id="ke" value="0.1" constant="true"/>
      <parameter id="next_dose" value="0" units="hour" constant="false"/>
    </listOfParameters>
    <listOfReactions>
      <reaction id="elimination" name="elimination" reversible="false">
        <listOfReactants>
          <speciesReference species="drug" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML"><apply><times/><ci>plasma</ci><ci>ke</ci><ci>drug</ci></apply></math>
        </kineticLaw>
      </reaction>
    </listOfReactions>
    <listOfEvents>
      <event id="injection" useValuesFromTriggerTime="true">
        <trigger initialValue="false" persistent="true">
          <math xmlns="http://www.w3.org/1998/Math/MathML"><apply><geq/><csymbol encoding="text" definitionURL="http://www.sbml.org/sbml/symbols/time">time</csymbol><ci>next_dose</ci></apply></math>
        </trigger>
        <listOfEventAssignments>
          <eventAssignment variable="drug">
            <math xmlns="http://www.w3.org/1998/Math/MathML"><apply><plus/><ci>drug</ci><apply><divide/><ci>dose</ci><ci>plasma</ci></apply></apply></math>
          </eventAssignment>
          <eventAssignment variable="next_dose">
            <math xmlns="http://www.w3.org/1998/Math/MathML"><apply><plus/><ci>next_dose</ci><ci>interval</ci></apply></math>
          </eventAssignment>
        </listOfEventAssignments>
      </event>
    </listOfEvents>
  </model>
</sbml>
