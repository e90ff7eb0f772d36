<?xml version="1.0" encoding="utf-8"?>
<XTbML>
  <ContentClassification>
    <TableIdentity>0</TableIdentity>
    <ProviderDomain />
    <ProviderName>frailgrad</ProviderName>
    <TableReference />
    <ContentType tc="4">Insured Lives Mortality</ContentType>
    <TableName>gompertz_gamma</TableName>
    <TableDescription>gompertz_gamma. Basis: Age Exact.</TableDescription>
    <Comments>Graduated by gompertz_gamma. The life table is that of lives whose two frailties are both 1. Each EPV is for a member of that age from an outer and an inner cluster picked at random, so it differs from what the commutation columns give. Valued life: smoker = 0. The data cover ages 75 to 97. They are simulated, not observed. The data have no dates, so the date of the rates is not known (`base_year`).</Comments>
    <KeyWord>Aggregate</KeyWord>
  </ContentClassification>
  <Table>
    <MetaData>
      <ScalingFactor>0</ScalingFactor>
      <DataType tc="2">Floating Point</DataType>
      <Nation tc="0">Unknown</Nation>
      <TableDescription>gompertz_gamma</TableDescription>
      <AxisDef id="Age">
        <ScaleType tc="3">Age</ScaleType>
        <AxisName>Age</AxisName>
        <MinScaleValue>75</MinScaleValue>
        <MaxScaleValue>120</MaxScaleValue>
        <Increment>1</Increment>
      </AxisDef>
    </MetaData>
    <Values>
      <Axis>
        <Y t="75">0.050839181698739265</Y>
        <Y t="76">0.0566084254198983</Y>
        <Y t="77">0.06301035349203365</Y>
        <Y t="78">0.07010899538087521</Y>
        <Y t="79">0.0779735487415318</Y>
        <Y t="80">0.08667846215547742</Y>
        <Y t="81">0.09630341767333245</Y>
        <Y t="82">0.1069331812121369</Y>
        <Y t="83">0.11865728254577342</Y>
        <Y t="84">0.13156947974590028</Y>
        <Y t="85">0.14576695569155576</Y>
        <Y t="86">0.16134918703274206</Y>
        <Y t="87">0.17841641933580488</Y>
        <Y t="88">0.1970676768942223</Y>
        <Y t="89">0.21739823303626088</Y>
        <Y t="90">0.23949646829437704</Y>
        <Y t="91">0.2634400515936404</Y>
        <Y t="92">0.28929139625866784</Y>
        <Y t="93">0.31709237121977596</Y>
        <Y t="94">0.3468582917894676</Y>
        <Y t="95">0.3785712773580944</Y>
        <Y t="96">0.41217314850965836</Y>
        <Y t="97">0.4475581453766684</Y>
        <Y t="98">0.4845658821509924</Y>
        <Y t="99">0.5229751051875547</Y>
        <Y t="100">0.5624989837872273</Y>
        <Y t="101">0.6027828151702602</Y>
        <Y t="102">0.6434051400834222</Y>
        <Y t="103">0.6838833039323748</Y>
        <Y t="104">0.7236844119752308</Y>
        <Y t="105">0.7622423633663817</Y>
        <Y t="106">0.7989811611039968</Y>
        <Y t="107">0.8333439590139237</Y>
        <Y t="108">0.8648263429491706</Y>
        <Y t="109">0.893011239839831</Y>
        <Y t="110">0.917601780035682</Y>
        <Y t="111">0.9384476672777582</Y>
        <Y t="112">0.9555604529306644</Y>
        <Y t="113">0.9691138617944429</Y>
        <Y t="114">0.9794271319629062</Y>
        <Y t="115">0.9869320949792677</Y>
        <Y t="116">0.9921279549532902</Y>
        <Y t="117">0.9955306056065797</Y>
        <Y t="118">0.9976248890735769</Y>
        <Y t="119">0.9988277057141293</Y>
        <Y t="120">1.0</Y>
      </Axis>
    </Values>
  </Table>
</XTbML>
