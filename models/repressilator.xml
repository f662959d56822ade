<?xml version="1.0" encoding="UTF-8"?>
<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">
  <model metaid="repressilator_model" id="repressilator" name="Repressilator">
    <notes>
      <body xmlns="http://www.w3.org/1999/xhtml">
        <p>After Elowitz and Leibler (2000), A synthetic oscillatory network of transcriptional regulators, Nature 403:335-338, in its rescaled form: dm/dt = -m + alpha/(1 + q^n) + alpha0 and dp/dt = -beta (p - m), where q is the repressor of the gene.</p>
        <p>Time is in mRNA lifetimes. The one steady state is unstable, and a cycle surrounds it.</p>
      </body>
    </notes>
    <annotation>
      <rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns:dcterms="http://purl.org/dc/terms/" xmlns:vCard="http://www.w3.org/2001/vcard-rdf/3.0#" xmlns:vCard4="http://www.w3.org/2006/vcard/ns#" xmlns:bqbiol="http://biomodels.net/biology-qualifiers/" xmlns:bqmodel="http://biomodels.net/model-qualifiers/">
        <rdf:Description rdf:about="#repressilator_model">
          <bqmodel:isDescribedBy>
            <rdf:Bag>
              <rdf:li rdf:resource="https://identifiers.org/pubmed/10659856"/>
            </rdf:Bag>
          </bqmodel:isDescribedBy>
        </rdf:Description>
      </rdf:RDF>
    </annotation>
    <listOfCompartments>
      <compartment id="cell" spatialDimensions="3" size="1" constant="true"/>
    </listOfCompartments>
    <listOfSpecies>
      <species id="lacI_mRNA" name="lacI mRNA" compartment="cell" initialConcentration="0" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="tetR_mRNA" name="tetR mRNA" compartment="cell" initialConcentration="20" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="cI_mRNA" name="cI mRNA" compartment="cell" initialConcentration="0" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="LacI" name="LacI protein" compartment="cell" initialConcentration="0" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="TetR" name="TetR protein" compartment="cell" initialConcentration="0" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="CI" name="CI protein" compartment="cell" initialConcentration="0" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
    </listOfSpecies>
    <listOfParameters>
      <parameter id="alpha" value="216" constant="true"/>
      <parameter id="alpha0" value="0.216" constant="true"/>
      <parameter id="beta" value="0.2" constant="true"/>
      <parameter id="n" value="2" constant="true"/>
    </listOfParameters>
    <listOfReactions>
      <reaction id="transcribe_lacI" name="transcription of lacI" reversible="false">
        <listOfProducts>
          <speciesReference species="lacI_mRNA" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <listOfModifiers>
          <modifierSpeciesReference species="CI"/>
        </listOfModifiers>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cell </ci>
              <apply>
                <plus/>
                <ci> alpha0 </ci>
                <apply>
                  <divide/>
                  <ci> alpha </ci>
                  <apply>
                    <plus/>
                    <cn type="integer"> 1 </cn>
                    <apply>
                      <power/>
                      <ci> CI </ci>
                      <ci> n </ci>
                    </apply>
                  </apply>
                </apply>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="decay_lacI_mRNA" name="decay of lacI mRNA" reversible="false">
        <listOfReactants>
          <speciesReference species="lacI_mRNA" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cell </ci>
              <ci> lacI_mRNA </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="translate_lacI" name="translation of lacI" reversible="false">
        <listOfProducts>
          <speciesReference species="LacI" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <listOfModifiers>
          <modifierSpeciesReference species="lacI_mRNA"/>
        </listOfModifiers>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cell </ci>
              <ci> beta </ci>
              <ci> lacI_mRNA </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="decay_LacI" name="decay of LacI" reversible="false">
        <listOfReactants>
          <speciesReference species="LacI" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cell </ci>
              <ci> beta </ci>
              <ci> LacI </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="transcribe_tetR" name="transcription of tetR" reversible="false">
        <listOfProducts>
          <speciesReference species="tetR_mRNA" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <listOfModifiers>
          <modifierSpeciesReference species="LacI"/>
        </listOfModifiers>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cell </ci>
              <apply>
                <plus/>
                <ci> alpha0 </ci>
                <apply>
                  <divide/>
                  <ci> alpha </ci>
                  <apply>
                    <plus/>
                    <cn type="integer"> 1 </cn>
                    <apply>
                      <power/>
                      <ci> LacI </ci>
                      <ci> n </ci>
                    </apply>
                  </apply>
                </apply>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="decay_tetR_mRNA" name="decay of tetR mRNA" reversible="false">
        <listOfReactants>
          <speciesReference species="tetR_mRNA" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cell </ci>
              <ci> tetR_mRNA </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="translate_tetR" name="translation of tetR" reversible="false">
        <listOfProducts>
          <speciesReference species="TetR" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <listOfModifiers>
          <modifierSpeciesReference species="tetR_mRNA"/>
        </listOfModifiers>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cell </ci>
              <ci> beta </ci>
              <ci> tetR_mRNA </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="decay_TetR" name="decay of TetR" reversible="false">
        <listOfReactants>
          <speciesReference species="TetR" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cell </ci>
              <ci> beta </ci>
              <ci> TetR </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="transcribe_cI" name="transcription of cI" reversible="false">
        <listOfProducts>
          <speciesReference species="cI_mRNA" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <listOfModifiers>
          <modifierSpeciesReference species="TetR"/>
        </listOfModifiers>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cell </ci>
              <apply>
                <plus/>
                <ci> alpha0 </ci>
                <apply>
                  <divide/>
                  <ci> alpha </ci>
                  <apply>
                    <plus/>
                    <cn type="integer"> 1 </cn>
                    <apply>
                      <power/>
                      <ci> TetR </ci>
                      <ci> n </ci>
                    </apply>
                  </apply>
                </apply>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="decay_cI_mRNA" name="decay of cI mRNA" reversible="false">
        <listOfReactants>
          <speciesReference species="cI_mRNA" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cell </ci>
              <ci> cI_mRNA </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="translate_cI" name="translation of cI" reversible="false">
        <listOfProducts>
          <speciesReference species="CI" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <listOfModifiers>
          <modifierSpeciesReference species="cI_mRNA"/>
        </listOfModifiers>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cell </ci>
              <ci> beta </ci>
              <ci> cI_mRNA </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="decay_CI" name="decay of CI" reversible="false">
        <listOfReactants>
          <speciesReference species="CI" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cell </ci>
              <ci> beta </ci>
              <ci> CI </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
    </listOfReactions>
  </model>
</sbml>
