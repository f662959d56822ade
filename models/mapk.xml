<?xml version="1.0" encoding="UTF-8"?>
<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">
  <model metaid="mapk_model" id="mapk" name="MAP kinase cycle with two phosphorylation sites">
    <notes>
      <body xmlns="http://www.w3.org/1999/xhtml">
        <p>After Markevich, Hoek and Kholodenko (2004), Signaling switches and bistability arising from multisite phosphorylation in protein kinase cascades, J Cell Biol 164:353-359: the ordered, distributive cycle with Michaelis-Menten rates.</p>
        <p>The constants are those that follow from its elementary steps (BioModels BIOMD0000000026), rounded. Concentrations are in nM and time is in seconds.</p>
      </body>
    </notes>
    <annotation>
      <rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns:dcterms="http://purl.org/dc/terms/" xmlns:vCard="http://www.w3.org/2001/vcard-rdf/3.0#" xmlns:vCard4="http://www.w3.org/2006/vcard/ns#" xmlns:bqbiol="http://biomodels.net/biology-qualifiers/" xmlns:bqmodel="http://biomodels.net/model-qualifiers/">
        <rdf:Description rdf:about="#mapk_model">
          <bqmodel:isDescribedBy>
            <rdf:Bag>
              <rdf:li rdf:resource="https://identifiers.org/pubmed/14744999"/>
            </rdf:Bag>
          </bqmodel:isDescribedBy>
        </rdf:Description>
      </rdf:RDF>
    </annotation>
    <listOfCompartments>
      <compartment id="cell" spatialDimensions="3" size="1" constant="true"/>
    </listOfCompartments>
    <listOfSpecies>
      <species id="M" name="MAPK" compartment="cell" initialConcentration="500" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="Mp" name="MAPK-P" compartment="cell" initialConcentration="0" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="Mpp" name="MAPK-PP" compartment="cell" initialConcentration="0" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
    </listOfSpecies>
    <listOfParameters>
      <parameter id="MAPKK" value="50" constant="true"/>
      <parameter id="MKP3" value="100" constant="true"/>
      <parameter id="kcat1" value="0.01" constant="true"/>
      <parameter id="Km1" value="50" constant="true"/>
      <parameter id="kcat2" value="15" constant="true"/>
      <parameter id="Km2" value="500" constant="true"/>
      <parameter id="kcat3" value="0.084" constant="true"/>
      <parameter id="Km3" value="22" constant="true"/>
      <parameter id="kcat4" value="0.06" constant="true"/>
      <parameter id="Km4" value="18" constant="true"/>
      <parameter id="Km5" value="78" constant="true"/>
    </listOfParameters>
    <listOfReactions>
      <reaction id="v1" name="first phosphorylation" reversible="false">
        <listOfReactants>
          <speciesReference species="M" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="Mp" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cell </ci>
              <apply>
                <divide/>
                <apply>
                  <divide/>
                  <apply>
                    <times/>
                    <ci> kcat1 </ci>
                    <ci> MAPKK </ci>
                    <ci> M </ci>
                  </apply>
                  <ci> Km1 </ci>
                </apply>
                <apply>
                  <plus/>
                  <cn type="integer"> 1 </cn>
                  <apply>
                    <divide/>
                    <ci> M </ci>
                    <ci> Km1 </ci>
                  </apply>
                  <apply>
                    <divide/>
                    <ci> Mp </ci>
                    <ci> Km2 </ci>
                  </apply>
                </apply>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="v2" name="second phosphorylation" reversible="false">
        <listOfReactants>
          <speciesReference species="Mp" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="Mpp" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <listOfModifiers>
          <modifierSpeciesReference species="M"/>
        </listOfModifiers>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cell </ci>
              <apply>
                <divide/>
                <apply>
                  <divide/>
                  <apply>
                    <times/>
                    <ci> kcat2 </ci>
                    <ci> MAPKK </ci>
                    <ci> Mp </ci>
                  </apply>
                  <ci> Km2 </ci>
                </apply>
                <apply>
                  <plus/>
                  <cn type="integer"> 1 </cn>
                  <apply>
                    <divide/>
                    <ci> M </ci>
                    <ci> Km1 </ci>
                  </apply>
                  <apply>
                    <divide/>
                    <ci> Mp </ci>
                    <ci> Km2 </ci>
                  </apply>
                </apply>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="v3" name="first dephosphorylation" reversible="false">
        <listOfReactants>
          <speciesReference species="Mpp" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="Mp" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <listOfModifiers>
          <modifierSpeciesReference species="M"/>
        </listOfModifiers>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cell </ci>
              <apply>
                <divide/>
                <apply>
                  <divide/>
                  <apply>
                    <times/>
                    <ci> kcat3 </ci>
                    <ci> MKP3 </ci>
                    <ci> Mpp </ci>
                  </apply>
                  <ci> Km3 </ci>
                </apply>
                <apply>
                  <plus/>
                  <cn type="integer"> 1 </cn>
                  <apply>
                    <divide/>
                    <ci> Mpp </ci>
                    <ci> Km3 </ci>
                  </apply>
                  <apply>
                    <divide/>
                    <ci> Mp </ci>
                    <ci> Km4 </ci>
                  </apply>
                  <apply>
                    <divide/>
                    <ci> M </ci>
                    <ci> Km5 </ci>
                  </apply>
                </apply>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="v4" name="second dephosphorylation" reversible="false">
        <listOfReactants>
          <speciesReference species="Mp" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="M" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <listOfModifiers>
          <modifierSpeciesReference species="Mpp"/>
        </listOfModifiers>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cell </ci>
              <apply>
                <divide/>
                <apply>
                  <divide/>
                  <apply>
                    <times/>
                    <ci> kcat4 </ci>
                    <ci> MKP3 </ci>
                    <ci> Mp </ci>
                  </apply>
                  <ci> Km4 </ci>
                </apply>
                <apply>
                  <plus/>
                  <cn type="integer"> 1 </cn>
                  <apply>
                    <divide/>
                    <ci> Mpp </ci>
                    <ci> Km3 </ci>
                  </apply>
                  <apply>
                    <divide/>
                    <ci> Mp </ci>
                    <ci> Km4 </ci>
                  </apply>
                  <apply>
                    <divide/>
                    <ci> M </ci>
                    <ci> Km5 </ci>
                  </apply>
                </apply>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
    </listOfReactions>
  </model>
</sbml>
