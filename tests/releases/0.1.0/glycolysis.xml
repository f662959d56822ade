<?xml version="1.0" encoding="UTF-8"?>
<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">
  <model id="glycolysis" name="Preparatory phase of glycolysis">
    <notes>
      <body xmlns="http://www.w3.org/1999/xhtml">
        <p>The first five steps of glycolysis and adenylate kinase, with no kinetics, as a reconstruction would give them. Protons are not counted.</p>
        <p>glycolysis_rates.csv and glycolysis_initial.csv hold illustrative mass-action constants and concentrations, not measured ones.</p>
      </body>
    </notes>
    <listOfCompartments>
      <compartment id="cell" spatialDimensions="3" size="1" constant="true"/>
    </listOfCompartments>
    <listOfSpecies>
      <species id="glc" name="glucose" compartment="cell" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="g6p" name="glucose 6-phosphate" compartment="cell" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="f6p" name="fructose 6-phosphate" compartment="cell" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="fbp" name="fructose 1,6-bisphosphate" compartment="cell" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="dhap" name="dihydroxyacetone phosphate" compartment="cell" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="gap" name="glyceraldehyde 3-phosphate" compartment="cell" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="atp" name="ATP" compartment="cell" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="adp" name="ADP" compartment="cell" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="amp" name="AMP" compartment="cell" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
    </listOfSpecies>
    <listOfReactions>
      <reaction id="EX_glc" name="glucose exchange" reversible="true">
        <listOfReactants>
          <speciesReference species="glc" stoichiometry="1" constant="true"/>
        </listOfReactants>
      </reaction>
      <reaction id="HEX" name="hexokinase" reversible="true">
        <listOfReactants>
          <speciesReference species="glc" stoichiometry="1" constant="true"/>
          <speciesReference species="atp" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="g6p" stoichiometry="1" constant="true"/>
          <speciesReference species="adp" stoichiometry="1" constant="true"/>
        </listOfProducts>
      </reaction>
      <reaction id="PGI" name="glucose-6-phosphate isomerase" reversible="true">
        <listOfReactants>
          <speciesReference species="g6p" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="f6p" stoichiometry="1" constant="true"/>
        </listOfProducts>
      </reaction>
      <reaction id="PFK" name="phosphofructokinase" reversible="true">
        <listOfReactants>
          <speciesReference species="f6p" stoichiometry="1" constant="true"/>
          <speciesReference species="atp" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="fbp" stoichiometry="1" constant="true"/>
          <speciesReference species="adp" stoichiometry="1" constant="true"/>
        </listOfProducts>
      </reaction>
      <reaction id="FBA" name="aldolase" reversible="true">
        <listOfReactants>
          <speciesReference species="fbp" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="dhap" stoichiometry="1" constant="true"/>
          <speciesReference species="gap" stoichiometry="1" constant="true"/>
        </listOfProducts>
      </reaction>
      <reaction id="TPI" name="triose-phosphate isomerase" reversible="true">
        <listOfReactants>
          <speciesReference species="dhap" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="gap" stoichiometry="1" constant="true"/>
        </listOfProducts>
      </reaction>
      <reaction id="ADK" name="adenylate kinase" reversible="true">
        <listOfReactants>
          <speciesReference species="atp" stoichiometry="1" constant="true"/>
          <speciesReference species="amp" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="adp" stoichiometry="1" constant="true"/>
          <speciesReference species="adp" stoichiometry="1" constant="true"/>
        </listOfProducts>
      </reaction>
      <reaction id="DM_gap" name="demand of the payoff phase" reversible="false">
        <listOfReactants>
          <speciesReference species="gap" stoichiometry="1" constant="true"/>
        </listOfReactants>
      </reaction>
    </listOfReactions>
  </model>
</sbml>
