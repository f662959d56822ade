<?xml version="1.0" encoding="UTF-8"?>
<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">
  <model metaid="toggle_switch_model" id="toggle_switch" name="Genetic toggle switch">
    <notes>
      <body xmlns="http://www.w3.org/1999/xhtml">
        <p>After Gardner, Cantor and Collins (2000), Construction of a genetic toggle switch in Escherichia coli, Nature 403:339-342, without inducer: du/dt = alpha1/(1 + v^beta) - u and dv/dt = alpha2/(1 + u^gamma) - v.</p>
        <p>There are two stable states, and a saddle between them. The initial state decides which is reached.</p>
      </body>
    </notes>
    <annotation>
      <rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns:dcterms="http://purl.org/dc/terms/" xmlns:vCard="http://www.w3.org/2001/vcard-rdf/3.0#" xmlns:vCard4="http://www.w3.org/2006/vcard/ns#" xmlns:bqbiol="http://biomodels.net/biology-qualifiers/" xmlns:bqmodel="http://biomodels.net/model-qualifiers/">
        <rdf:Description rdf:about="#toggle_switch_model">
          <bqmodel:isDescribedBy>
            <rdf:Bag>
              <rdf:li rdf:resource="https://identifiers.org/pubmed/10659857"/>
            </rdf:Bag>
          </bqmodel:isDescribedBy>
        </rdf:Description>
      </rdf:RDF>
    </annotation>
    <listOfCompartments>
      <compartment id="cell" spatialDimensions="3" size="1" constant="true"/>
    </listOfCompartments>
    <listOfSpecies>
      <species id="u" name="repressor 1" compartment="cell" initialConcentration="0" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="v" name="repressor 2" compartment="cell" initialConcentration="10" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
    </listOfSpecies>
    <listOfParameters>
      <parameter id="alpha1" value="156.25" constant="true"/>
      <parameter id="alpha2" value="15.6" constant="true"/>
      <parameter id="beta" value="2.5" constant="true"/>
      <parameter id="gamma" value="1" constant="true"/>
    </listOfParameters>
    <listOfReactions>
      <reaction id="make_u" name="synthesis of repressor 1" reversible="false">
        <listOfProducts>
          <speciesReference species="u" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <listOfModifiers>
          <modifierSpeciesReference species="v"/>
        </listOfModifiers>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cell </ci>
              <apply>
                <divide/>
                <ci> alpha1 </ci>
                <apply>
                  <plus/>
                  <cn type="integer"> 1 </cn>
                  <apply>
                    <power/>
                    <ci> v </ci>
                    <ci> beta </ci>
                  </apply>
                </apply>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="decay_u" name="decay of repressor 1" reversible="false">
        <listOfReactants>
          <speciesReference species="u" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cell </ci>
              <ci> u </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="make_v" name="synthesis of repressor 2" reversible="false">
        <listOfProducts>
          <speciesReference species="v" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <listOfModifiers>
          <modifierSpeciesReference species="u"/>
        </listOfModifiers>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cell </ci>
              <apply>
                <divide/>
                <ci> alpha2 </ci>
                <apply>
                  <plus/>
                  <cn type="integer"> 1 </cn>
                  <apply>
                    <power/>
                    <ci> u </ci>
                    <ci> gamma </ci>
                  </apply>
                </apply>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="decay_v" name="decay of repressor 2" reversible="false">
        <listOfReactants>
          <speciesReference species="v" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cell </ci>
              <ci> v </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
    </listOfReactions>
  </model>
</sbml>
