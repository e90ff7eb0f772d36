<?xml version="1.0" encoding="utf-8"?>
<XTbML>
  <ContentClassification>
    <TableIdentity>0</TableIdentity>
    <ProviderDomain />
    <ProviderName>frailgrad</ProviderName>
    <TableReference />
    <ContentType tc="4">Insured Lives Mortality</ContentType>
    <TableName>auto</TableName>
    <TableDescription>auto. Basis: Age Exact.</TableDescription>
    <Comments>Graduated by auto. The data cover ages 75 to 95. They are simulated, not observed. The life table applies to the calendar year 2026, moved there from the calendar year 2022.</Comments>
    <KeyWord>Aggregate</KeyWord>
  </ContentClassification>
  <Table>
    <MetaData>
      <ScalingFactor>0</ScalingFactor>
      <DataType tc="2">Floating Point</DataType>
      <Nation tc="0">Unknown</Nation>
      <TableDescription>auto</TableDescription>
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
        <Y t="75">0.04310837450932164</Y>
        <Y t="76">0.04761594668793244</Y>
        <Y t="77">0.052593129680640706</Y>
        <Y t="78">0.058090918123160515</Y>
        <Y t="79">0.06416393565335583</Y>
        <Y t="80">0.07086809927039439</Y>
        <Y t="81">0.07825847604459431</Y>
        <Y t="82">0.08638573334728532</Y>
        <Y t="83">0.09529458800061416</Y>
        <Y t="84">0.10503214967764898</Y>
        <Y t="85">0.11565533587250673</Y>
        <Y t="86">0.12722792727363452</Y>
        <Y t="87">0.13982142840973633</Y>
        <Y t="88">0.15351830994514706</Y>
        <Y t="89">0.16840386652640188</Y>
        <Y t="90">0.18455466562851505</Y>
        <Y t="91">0.2020390987599698</Y>
        <Y t="92">0.22092634389129553</Y>
        <Y t="93">0.2412877153071096</Y>
        <Y t="94">0.26318700152081886</Y>
        <Y t="95">0.28667185333889</Y>
        <Y t="96">0.31177609673721185</Y>
        <Y t="97">0.3385178222491578</Y>
        <Y t="98">0.36689153351586307</Y>
        <Y t="99">0.3968646260521359</Y>
        <Y t="100">0.42837329064341223</Y>
        <Y t="101">0.46131787472598446</Y>
        <Y t="102">0.4955585317783103</Y>
        <Y t="103">0.5309115035827431</Y>
        <Y t="104">0.5671464602801521</Y>
        <Y t="105">0.6039853952633325</Y>
        <Y t="106">0.6411036229843168</Y>
        <Y t="107">0.6781334404038326</Y>
        <Y t="108">0.7146709663665102</Y>
        <Y t="109">0.7502865454429504</Y>
        <Y t="110">0.784538873752631</Y>
        <Y t="111">0.8169926619149863</Y>
        <Y t="112">0.8472391980630712</Y>
        <Y t="113">0.8749186394581507</Y>
        <Y t="114">0.8997423041181938</Y>
        <Y t="115">0.9215127485912209</Y>
        <Y t="116">0.9401391289821913</Y>
        <Y t="117">0.9556453856895889</Y>
        <Y t="118">0.9681692826125303</Y>
        <Y t="119">0.9779513163884597</Y>
        <Y t="120">1.0</Y>
      </Axis>
    </Values>
  </Table>
</XTbML>
