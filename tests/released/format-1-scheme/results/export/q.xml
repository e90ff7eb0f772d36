<?xml version="1.0" encoding="utf-8"?>
<XTbML>
  <ContentClassification>
    <TableIdentity>0</TableIdentity>
    <ProviderDomain />
    <ProviderName>frailgrad</ProviderName>
    <TableReference />
    <ContentType tc="4">Insured Lives Mortality</ContentType>
    <TableName>scaled_table</TableName>
    <TableDescription>scaled_table. Basis: Age Nearest Birthday. Rate interval: life year. Base year: 2022.5. Origin: simulated.</TableDescription>
    <Comments>Graduated by scaled_table. The rates are 111.5% of simulated_table.csv. The data cover ages 70 to 94. They are simulated, not observed. The life table applies to about January 2023, the centre of the data (2022 to 2023). The rates are by age nearest birthday, so age 60 covers exact ages 59.5 to 60.5, to 6 decimal places.</Comments>
    <KeyWord>Aggregate</KeyWord>
  </ContentClassification>
  <Table>
    <MetaData>
      <ScalingFactor>0</ScalingFactor>
      <DataType tc="2">Floating Point</DataType>
      <Nation tc="0">Unknown</Nation>
      <TableDescription>Basis: Age Nearest Birthday</TableDescription>
      <AxisDef id="Age">
        <ScaleType tc="3">Age</ScaleType>
        <AxisName>Age</AxisName>
        <MinScaleValue>70</MinScaleValue>
        <MaxScaleValue>120</MaxScaleValue>
        <Increment>1</Increment>
      </AxisDef>
    </MetaData>
    <Values>
      <Axis>
        <Y t="70">0.025528</Y>
        <Y t="71">0.028037</Y>
        <Y t="72">0.030788</Y>
        <Y t="73">0.033803</Y>
        <Y t="74">0.037109</Y>
        <Y t="75">0.040731</Y>
        <Y t="76">0.044698</Y>
        <Y t="77">0.049041</Y>
        <Y t="78">0.053795</Y>
        <Y t="79">0.058995</Y>
        <Y t="80">0.064680</Y>
        <Y t="81">0.070892</Y>
        <Y t="82">0.077676</Y>
        <Y t="83">0.085078</Y>
        <Y t="84">0.093150</Y>
        <Y t="85">0.101944</Y>
        <Y t="86">0.111516</Y>
        <Y t="87">0.121923</Y>
        <Y t="88">0.133228</Y>
        <Y t="89">0.145491</Y>
        <Y t="90">0.158776</Y>
        <Y t="91">0.173146</Y>
        <Y t="92">0.188667</Y>
        <Y t="93">0.205397</Y>
        <Y t="94">0.223396</Y>
        <Y t="95">0.242719</Y>
        <Y t="96">0.263414</Y>
        <Y t="97">0.285518</Y>
        <Y t="98">0.309061</Y>
        <Y t="99">0.334054</Y>
        <Y t="100">0.360496</Y>
        <Y t="101">0.388363</Y>
        <Y t="102">0.417607</Y>
        <Y t="103">0.448154</Y>
        <Y t="104">0.479899</Y>
        <Y t="105">0.512704</Y>
        <Y t="106">0.546394</Y>
        <Y t="107">0.580758</Y>
        <Y t="108">0.615550</Y>
        <Y t="109">0.650486</Y>
        <Y t="110">0.685249</Y>
        <Y t="111">0.719499</Y>
        <Y t="112">0.752875</Y>
        <Y t="113">0.785011</Y>
        <Y t="114">0.815547</Y>
        <Y t="115">0.844144</Y>
        <Y t="116">0.870499</Y>
        <Y t="117">0.894366</Y>
        <Y t="118">0.915566</Y>
        <Y t="119">0.934001</Y>
        <Y t="120">1.000000</Y>
      </Axis>
    </Values>
  </Table>
</XTbML>
