<?xml version="1.0" encoding="UTF-8"?>
<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">
  <model id="receptor" name="A receptor that adapts to its ligand">
    <notes>
      <body xmlns="http://www.w3.org/1999/xhtml">
        <p>The ligand is held at the dose. The bound receptor is active, is desensitised, and recovers without its ligand. The constants are illustrative.</p>
        <p>At the steady state, the active share of the receptor is dose/(2 + 5 dose).</p>
      </body>
    </notes>
    <listOfCompartments>
      <compartment id="cell" spatialDimensions="3" size="1" constant="true"/>
    </listOfCompartments>
    <listOfSpecies>
      <species id="L" name="ligand" compartment="cell" hasOnlySubstanceUnits="false" boundaryCondition="true" constant="false"/>
      <species id="R" name="free receptor" compartment="cell" initialConcentration="10" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="C" name="active receptor" compartment="cell" initialConcentration="0" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="D" name="desensitised receptor" compartment="cell" initialConcentration="0" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
    </listOfSpecies>
    <listOfParameters>
      <parameter id="dose" value="1" constant="true"/>
      <parameter id="kon" value="1" constant="true"/>
      <parameter id="koff" value="1" constant="true"/>
      <parameter id="kd" value="1" constant="true"/>
      <parameter id="kr" value="0.25" constant="true"/>
      <parameter id="activity" name="active share" constant="false"/>
    </listOfParameters>
    <listOfInitialAssignments>
      <initialAssignment symbol="L">
        <math xmlns="http://www.w3.org/1998/Math/MathML"><ci>dose</ci></math>
      </initialAssignment>
    </listOfInitialAssignments>
    <listOfRules>
      <assignmentRule variable="activity">
        <math xmlns="http://www.w3.org/1998/Math/MathML"><apply><divide/><ci>C</ci><apply><plus/><ci>R</ci><ci>C</ci><ci>D</ci></apply></apply></math>
      </assignmentRule>
    </listOfRules>
    <listOfReactions>
      <reaction id="binding" name="binding of the ligand" reversible="true">
        <listOfReactants>
          <speciesReference species="L" stoichiometry="1" constant="true"/>
          <speciesReference species="R" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="C" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML"><apply><times/><ci>cell</ci><apply><minus/><apply><times/><ci>kon</ci><ci>L</ci><ci>R</ci></apply><apply><times/><ci>koff</ci><ci>C</ci></apply></apply></apply></math>
        </kineticLaw>
      </reaction>
      <reaction id="desensitisation" name="desensitisation" reversible="false">
        <listOfReactants>
          <speciesReference species="C" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="D" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML"><apply><times/><ci>cell</ci><ci>kd</ci><ci>C</ci></apply></math>
        </kineticLaw>
      </reaction>
      <reaction id="recovery" name="recovery" reversible="false">
        <listOfReactants>
          <speciesReference species="D" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="R" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML"><apply><times/><ci>cell</ci><ci>kr</ci><ci>D</ci></apply></math>
        </kineticLaw>
      </reaction>
    </listOfReactions>
  </model>
</sbml>
