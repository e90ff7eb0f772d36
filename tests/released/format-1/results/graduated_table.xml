<?xml version="1.0" encoding="utf-8"?>
<XTbML>
  <ContentClassification>
    <TableIdentity>0</TableIdentity>
    <ProviderDomain />
    <ProviderName>frailgrad</ProviderName>
    <TableReference />
    <ContentType>Insured Lives Mortality</ContentType>
    <TableName>gompertz_gamma</TableName>
    <TableDescription>gompertz_gamma</TableDescription>
    <Comments>Graduated by gompertz_gamma. The data cover ages 75 to 95. They are simulated, not observed.</Comments>
    <KeyWord>Aggregate</KeyWord>
  </ContentClassification>
  <Table>
    <MetaData>
      <ScalingFactor>0</ScalingFactor>
      <DataType>Floating Point</DataType>
      <Nation />
      <TableDescription>gompertz_gamma</TableDescription>
      <AxisDef id="Age">
        <ScaleType>Age</ScaleType>
        <AxisName>Age</AxisName>
        <MinScaleValue>75</MinScaleValue>
        <MaxScaleValue>120</MaxScaleValue>
        <Increment>1</Increment>
      </AxisDef>
    </MetaData>
    <Values>
      <Axis>
        <Y t="75">0.03495615321233141</Y>
        <Y t="76">0.0390352149952104</Y>
        <Y t="77">0.04351971883117249</Y>
        <Y t="78">0.04843320850594968</Y>
        <Y t="79">0.053796669291879304</Y>
        <Y t="80">0.05962749914508027</Y>
        <Y t="81">0.06593839002920307</Y>
        <Y t="82">0.07273615999837095</Y>
        <Y t="83">0.08002059250991315</Y>
        <Y t="84">0.08778335462244517</Y>
        <Y t="85">0.0960070780257093</Y>
        <Y t="86">0.10466469361708279</Y>
        <Y t="87">0.11371910894116426</Y>
        <Y t="88">0.12312330611725585</Y>
        <Y t="89">0.13282091490759682</Y>
        <Y t="90">0.14274728203979703</Y>
        <Y t="91">0.1528310165212277</Y>
        <Y t="92">0.1629959461237965</Y>
        <Y t="93">0.17316337844943028</Y>
        <Y t="94">0.1832545272623701</Y>
        <Y t="95">0.19319294635223191</Y>
        <Y t="96">0.2029068121673045</Y>
        <Y t="97">0.21233091303850923</Y>
        <Y t="98">0.22140823426300035</Y>
        <Y t="99">0.23009106957912892</Y>
        <Y t="100">0.23834163439950024</Y>
        <Y t="101">0.24613219843894246</Y>
        <Y t="102">0.2534447901599961</Y>
        <Y t="103">0.26027054974259245</Y>
        <Y t="104">0.266608820119876</Y>
        <Y t="105">0.27246606785376126</Y>
        <Y t="106">0.2778547193330528</Y>
        <Y t="107">0.28279198564070734</Y>
        <Y t="108">0.28729873416109664</Y>
        <Y t="109">0.291398448916332</Y>
        <Y t="110">0.2951163064810319</Y>
        <Y t="111">0.2984783812413516</Y>
        <Y t="112">0.3015109832815237</Y>
        <Y t="113">0.3042401244009031</Y>
        <Y t="114">0.3066911024865768</Y>
        <Y t="115">0.30888819131967804</Y>
        <Y t="116">0.31085442143761527</Y>
        <Y t="117">0.3126114374724489</Y>
        <Y t="118">0.31417941804659527</Y>
        <Y t="119">0.31557704550687576</Y>
        <Y t="120">1.0</Y>
      </Axis>
    </Values>
  </Table>
</XTbML>
