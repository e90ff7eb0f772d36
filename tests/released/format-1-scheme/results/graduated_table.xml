<?xml version="1.0" encoding="utf-8"?>
<XTbML>
  <ContentClassification>
    <TableIdentity>0</TableIdentity>
    <ProviderDomain />
    <ProviderName>frailgrad</ProviderName>
    <TableReference />
    <ContentType tc="4">Insured Lives Mortality</ContentType>
    <TableName>scaled_table</TableName>
    <TableDescription>scaled_table. Basis: Age Exact. Base year: 2022.5.</TableDescription>
    <Comments>Graduated by scaled_table. The rates are 111.5% of simulated_table.csv. The data cover ages 70 to 94. They are simulated, not observed. The life table applies to about January 2023, the centre of the data (2022 to 2023).</Comments>
    <KeyWord>Aggregate</KeyWord>
  </ContentClassification>
  <Table>
    <MetaData>
      <ScalingFactor>0</ScalingFactor>
      <DataType tc="2">Floating Point</DataType>
      <Nation tc="0">Unknown</Nation>
      <TableDescription>scaled_table</TableDescription>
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
        <Y t="70">0.026753427117680372</Y>
        <Y t="71">0.029380364271977818</Y>
        <Y t="72">0.032261141401355956</Y>
        <Y t="73">0.03541774729032011</Y>
        <Y t="74">0.03887878129614</Y>
        <Y t="75">0.04266943849564164</Y>
        <Y t="76">0.046820385838721015</Y>
        <Y t="77">0.051364409879528804</Y>
        <Y t="78">0.056336396698752116</Y>
        <Y t="79">0.061774416719356566</Y>
        <Y t="80">0.06771747933250227</Y>
        <Y t="81">0.07420993135704369</Y>
        <Y t="82">0.0812958793474052</Y>
        <Y t="83">0.08902688837987685</Y>
        <Y t="84">0.09745307729209361</Y>
        <Y t="85">0.10662858737154264</Y>
        <Y t="86">0.11661150228399686</Y>
        <Y t="87">0.1274593548640373</Y>
        <Y t="88">0.13923563746300108</Y>
        <Y t="89">0.15200198570272036</Y>
        <Y t="90">0.16582136125979138</Y>
        <Y t="91">0.18075900023139668</Y>
        <Y t="92">0.19687678243962797</Y>
        <Y t="93">0.2142341717321693</Y>
        <Y t="94">0.2328891212869898</Y>
        <Y t="95">0.252892441121815</Y>
        <Y t="96">0.2742876222720458</Y>
        <Y t="97">0.29710848944252394</Y>
        <Y t="98">0.3213758033272127</Y>
        <Y t="99">0.34709498600136673</Y>
        <Y t="100">0.3742538929992678</Y>
        <Y t="101">0.40281641570015225</Y>
        <Y t="102">0.432723657706523</Y>
        <Y t="103">0.4638846698115407</Y>
        <Y t="104">0.4961790255469979</Y>
        <Y t="105">0.5294501591105568</Y>
        <Y t="106">0.5635063408107741</Y>
        <Y t="107">0.5981178245265342</Y>
        <Y t="108">0.6330195228868037</Y>
        <Y t="109">0.6679100125452755</Y>
        <Y t="110">0.7024600292148766</Y>
        <Y t="111">0.7363191440014407</Y>
        <Y t="112">0.7691207946357003</Y>
        <Y t="113">0.8005010160661827</Y>
        <Y t="114">0.8301080911111863</Y>
        <Y t="115">0.8576185202023126</Y>
        <Y t="116">0.882756597827191</Y>
        <Y t="117">0.9053079183857226</Y>
        <Y t="118">0.9251322049087596</Y>
        <Y t="119">0.9421757480185746</Y>
        <Y t="120">1.0</Y>
      </Axis>
    </Values>
  </Table>
</XTbML>
