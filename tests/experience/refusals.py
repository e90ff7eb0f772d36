"""An invented file for every refusal that settings can get past, and the advice to be followed.

Each step is text that the refusal must hold. `advice => flags` fills in a NAME or the like, and
`-flags` takes those flags away. Rows are separated by a bar, and files by a double bar.
The sheets of a workbook are separated by ##.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Case:
    kind: str
    text: str
    steps: list[str]
    right: tuple[float, ...]
    flags: str = ""


def data(text, *steps, right, flags=""):
    """`right` is the deaths and the years of central exposure."""
    return Case("data", text, list(steps), right, flags)


def table(text, *steps, right, flags=""):
    """`right` is q at 61, for each sex."""
    return Case("table", text, list(steps), right, flags)


def scale(text, *steps, right, flags=""):
    """`right` is the fall at 61."""
    return Case("improvement", text, list(steps), right, flags)


def book(text, *steps, right, flags=""):
    """`right` is the sum of the ages, and of the amounts."""
    return Case("portfolio", text, list(steps), right, flags)


CENSUS = "dob,entry date,exit date,status"
LIFE = "1950-01-01,2010-01-01"
DIES = f"{LIFE},2011-12-31,dead"
DWINDLING = "|".join(f"{80 + n},10,{100 - 10 * n}" for n in range(6))
MEN, WOMEN = "60,0.01|61,0.011|62,0.0121", "60,0.005|61,0.0055|62,0.00605"
CELLS = "60,1,100|61,2,100|62,3,100"
LIVES = "|".join(f"{n},1940-01-{n + 1:02},2010-01-01" for n in range(8))
TWO_YEARS = "--period 2010-01-01 2011-12-31"
LATE = "--late-reports estimate"
ANNUITY = "--set portfolio.product=annuity_due"

EXPERIENCE = [
    # Where the table lies
    data(
        f"x,d,exposure|{CELLS}|Age,sex,deaths,exposure|70,M,5,50",
        "--set header_row=5",
        right=(5, 50),
    ),
    data(
        f"x,d,exposure|{CELLS}|Age,sex,deaths,exposure|70,M,5,50", "--set cells=1:4", right=(6, 300)
    ),
    data(
        f"age,deaths,exposure|{CELLS}",
        "`cells` => --set cells=A1:C3",
        right=(3, 200),
        flags="--set cells=F1:H9",
    ),
    data(
        f"Males|age,deaths,exposure|{CELLS}|Females|age,deaths,exposure|60,1,80|61,1,80",
        "--set cells=A8:C9",
        right=(2, 160),
    ),
    data(
        CELLS,
        "--column exposure=NAME => --column age=A --column exposure=C",
        right=(6, 300),
        flags="--column deaths=2",
    ),
    # Which column is which
    data("age,deaths,deaths,exposure|60,1,2,100", "--column deaths=C", right=(2, 100)),
    data(
        "age,n,n,exposure|60,1,2,100",
        "B or C => --column deaths=none --set columns.deaths=C",
        right=(2, 100),
        flags="--column deaths=n",
    ),
    data(
        "age,dead,exposure|60,1,100",
        "`columns` => --set columns.deaths=dead",
        right=(1, 100),
        flags="--column deaths=died",
    ),
    data(
        "age,n,lived|60,1,100",
        "--column deaths=none",
        "--column deaths=NAME => --set columns.deaths=n",
        right=(1, 100),
        flags="--column deaths=lived --column exposure=lived",
    ),
    data(
        "age,deaths,Pop|60,10,100",
        "--column exposure=NAME => --column exposure=Pop",
        right=(10, 100),
    ),
    data(
        "age,qx,Pop|60,0.1,100",
        "--column exposure=NAME => --column initial_exposure=Pop",
        right=(10, 95),
    ),
    data("age,deaths,Ex|60,10,100", "--column initial_exposure=Ex", right=(10, 95)),
    data(
        "age,Deaths per 1000,exposure|60,20,100",
        "--column deaths=none --column 'crude_mu=Deaths per 1000'",
        right=(2, 100),
    ),
    data(
        "age,2018|60,10||age,2018|60,1000",
        "--column deaths=file1.csv",
        "--column exposure=file2.csv",
        right=(10, 1000),
    ),
    data("entry_age,exit_age,died,N|60,61,0,90|60,60.5,1,10", "--column count=N", right=(10, 95)),
    data(
        "entry_age,exit_age,died,n,pols|60,61,0,9,5|60,61,1,3,7",
        "--set ignore=n",
        """--set 'ignore=["n", "pols"]'""",
        right=(1, 2),
    ),
    data(
        "entry_age,exit_age,deaths,count|60,61,0,90|60,60.5,1,10",
        "--column died=deaths",
        right=(10, 95),
    ),
    data(
        "couple_id,sex,entry_age,exit_age,died,count|1,M,60,61,0,2|1,F,60,61,1,2",
        "--column count=none",
        right=(1, 2),
    ),
    data(
        "age,deaths,exposure,unit|60,10,2,thousands",
        "--set header_words.NAME=thousands --set ignore=unit => --set "
        "header_words.exposure=thousands --set ignore=unit",
        right=(10, 2000),
    ),
    data(
        f"dob,entry date,death date,Cancelled on|{LIFE},2019-12-31,|{LIFE},,2011-12-31",
        "--column 'exit_date=Cancelled on'",
        right=(1, 12),
    ),
    data(
        ",Lives,,Amounts,|Age,Deaths,Exposure,Deaths,Exposure|60,1,100,900,80000",
        "--where block=lives",
        right=(1, 100),
    ),
    data(
        "age,deaths,exposure,Exposure type|60,10,100,Initial",
        "--set exposure_type=initial",
        right=(10, 95),
    ),
    data(
        "entry_age,exit_age,died,amount,ccy|60,62,1,5,GBP|60,61,0,900,JPY",
        "--where ccy=GBP",
        right=(1, 2),
    ),
    data(
        "dob,entry date,death date,Gone|" + f"{LIFE},2011-12-31,|" * 3 + f"{LIFE},,2010-12-31",
        "--column exit_date=Gone",
        right=(3, 7),
    ),
    data(
        f"{CENSUS},reason|{LIFE},2011-12-31,terminated,death",
        "--column status=reason",
        right=(1, 2),
    ),
    data(
        "Initial exposed to risk and deaths|age,deaths,exposure|60,10,100",
        "--column initial_exposure=exposure",
        right=(10, 95),
    ),
    data(
        "Exposure in thousands|age,deaths,exposure|60,10,2",
        "--set header_words.deaths=units",
        "--set header_words.exposure=thousands",
        right=(10, 2000),
    ),
    # Times and their units
    data(
        "Exposure in life-months|age,deaths,exposure|60,1,1200",
        "--set header_words.exposure=months",
        right=(1, 100),
    ),
    data(
        "age,entry,time (years),event|60,1,2,0|60,2,5,1",
        "--column entry_age=age --column start_time=entry --column 'follow_up=time (years)'",
        right=(1, 4),
    ),
    data(
        "entry_age,exit_age,CNSR|60,62,0|60,61,1",
        "`death_codes` => --set death_codes=0",
        right=(1, 3),
        flags="--column died=CNSR",
    ),
    data("age,time,status|60,24,1|70,12,0", "--set time_unit=months", right=(1, 3)),
    data(
        "age,time (months),status|60,24,1",
        "--set time_unit=months",
        right=(1, 2),
        flags="--set time_unit=days",
    ),
    data(
        "age,futime,death|60,24,1|70,12,0",
        "--column exit_age=none --column follow_up=futime",
        "--set time_unit=months",
        right=(1, 3),
        flags="--column entry_age=age --column exit_age=futime",
    ),
    data(
        "id,age,futime,death|1,88,30,1|2,78,18,0",
        "--column exposure=none --column follow_up=futime --column died=death",
        "--set time_unit=months",
        right=(1, 4),
        flags="--column exposure=futime",
    ),
    data(
        "age,begin,time (years),died|60,0,2,0|60,2,5,1", "--column start_time=begin", right=(1, 5)
    ),
    data(
        "age,start,stop,event|60,0,2,0|60,2,5,1",
        "--column entry_age=age --column start_time=start --column follow_up=stop",
        "--set time_unit=years",
        right=(1, 5),
    ),
    data("Age (months),deaths,exposure|0,11,120|1,4,120", "--set time_unit=months", right=(15, 20)),
    data(
        "entry_age,exit_age,died|60,62,1",
        f"Remove `period` => -{TWO_YEARS}",
        right=(1, 2),
        flags=TWO_YEARS,
    ),
    data(
        "entry_age,exit_age,died|60,62,1",
        "Remove `rate_interval` => ---set rate_interval=policy_year",
        right=(1, 2),
        flags="--set rate_interval=policy_year",
    ),
    # Dates
    data(f"{CENSUS}|01/02/1950,01/02/2010,01/02/2012,dead", "--set date_order=dmy", right=(1, 2)),
    data(
        f"{CENSUS}|13/02/1950,2010-01-01,2011-12-31,dead|02/13/1950,2010-01-01,2011-12-31,alive",
        "--set date_order=dmy",
        "--set max_rejected=0.5",
        right=(1, 2),
    ),
    data(f"{CENSUS}|-3652,18263,18992,dead", "--set date_system=1960", right=(1, 2)),
    data(f"{CENSUS}|1950,2010,2012,dead", "--set year_numbers=middle", right=(1, 2)),
    data(
        f"{CENSUS}|1950.03,2010.06,2011.12,dead|1950.11,2010.01,2010.07,alive",
        "--set year_numbers=months",
        right=(1, 2),
    ),
    data(
        f"{CENSUS}|" + "|".join([DIES] * 300) + f"|{LIFE},,alive|{LIFE},2020-01-01,dead",
        f"--period FIRST LAST => {TWO_YEARS}",
        right=(300, 604),
    ),
    # Codes and numbers
    data(
        "entry_age,exit_age,status|60,62.5,150|70,71.5,0",
        """--set 'death_codes=["CODE"]' => --set death_codes=[150]""",
        right=(1, 4),
    ),
    data(
        'entry_age,exit_age,"status (1=alive, 0=dead)"|60,62,0|60,61,1',
        "`death_codes` => --set death_codes=0",
        right=(1, 3),
        flags="--set death_codes=1",
    ),
    data(
        "sex,age,deaths,exposure|0,60,1,100|1,60,2,50",
        "--set 'header_words.sex=0=female, 1=male'",
        right=(2, 50),
        flags="--where sex=male",
    ),
    data("age;deaths;exposure|60;1;1.234", "--set 'decimal=,'", right=(1, 1234)),
    # Grouped data
    data(
        "age,q,initial_exposure|60,2,100|61,4,100|62,4,100", "--set rates_per=100", right=(10, 295)
    ),
    data(
        "age,deaths,exposure|60,1,100|65,2,100|70,3,100|75,4,100",
        "--set band_width=5",
        right=(10, 400),
    ),
    data(
        "age,deaths,initial_exposure|60-64,100,1000|65-69,0,0",
        "--set band_rates=band",
        right=(100, 4745.6),
    ),
    data(
        f"age,deaths,exposure|{DWINDLING}|86,90,300", "--set open_last_age=true", right=(150, 750)
    ),
    data("age,deaths,exposure|60-64,5,100|62-66,5,100", "`ages` => --ages 60 64", right=(5, 100)),
    data(
        "issue age,duration,deaths,exposure|50,11,1,100", "--set first_duration=1", right=(1, 100)
    ),
    data("age,sex,deaths,exposure|60,M,1,9|60,F,1,8|60,All,2,17", "--where sex=all", right=(2, 17)),
    data("age nearest,deaths,exposure|60,1,100", "--set age_basis=nearest", right=(1, 100)),
    data(
        "age,sex,deaths,exposure|60,M,1,9",
        "`by` => ---set cluster=sex",
        right=(1, 9),
        flags="--set cluster=sex",
    ),
    data(
        "age,when,deaths,exposure|60,2010,1,9|60,2015,1,9",
        "--column year=NAME => --column year=when",
        right=(1, 9),
        flags=TWO_YEARS,
    ),
    data(
        "age,year,deaths,exposure|60,2010,1,9",
        "--set 'period=[2010-01-01, 2010-12-31]'",
        right=(1, 9),
        flags="--set period=[2010-03-01,2010-12-31]",
    ),
    data(
        "age,deaths,exposure|60,1,9", "`ages` => ---ages 70 80", right=(1, 9), flags="--ages 70 80"
    ),
    data("age,in force,deaths|60,100,1", "--set in_force_at=middle", right=(1, 100)),
    data("age,year,in force,deaths|60,2018,100,1", "--set in_force_at=middle", right=(1, 100)),
    data("age,year,in force,mx|60,2018,100,0.02", "--set in_force_at=middle", right=(2, 100)),
    data(
        "age,year,in force,deaths|60,2018,100,1|60,2019,200,2",
        "--set in_force_at=end",
        right=(2, 150),
    ),
    # Several files
    data(
        "age,deaths,exposure|60,1,100||issue age,duration,deaths,exposure|60,1,1,100",
        "`rate_interval` => --set rate_interval=life_year",
        right=(2, 200),
    ),
    data(
        "entry_age,exit_age,died,amount|60,62,1,5||entry_age,exit_age,died|60,61,0",
        "--column sum_assured=none",
        right=(1, 3),
    ),
    data(
        "age,year,deaths|60,2018,1|60,2019,2||age,exposure|60,100",
        "--column year=none",
        right=(3, 100),
    ),
    data(
        "age,area,deaths|60,N,1|60,S,2||age,area,exposure|60,N,50|60,S,50|60,E,50",
        "`where` => --where area=N --where area=S",
        right=(3, 100),
    ),
    data(
        f"id,dob,entry date|1,{LIFE}||id,exit date|1,2011-12-31",
        "--column 'death_date=exit date'",
        right=(1, 2),
    ),
    data(
        f"ref,dob,entry date|1,{LIFE}||id,ref,death date|7,1,2011-12-31",
        "--column id=NAME => --column id=ref",
        right=(1, 2),
    ),
    data(
        f"id,ref,dob,entry date|8,1,{LIFE}|9,2,{LIFE}||id,ref,death "
        "date|1,1,2011-12-31|2,2,2011-12-31",
        "--column id=NAME => --column id=ref",
        right=(2, 4),
    ),
    data(
        f"ref,dob,entry date,death date,as at|1,{LIFE},,2010-12-31|1,{LIFE},2011-12-31,2011-12-31",
        "--column id=NAME => --column id=ref",
        right=(1, 2),
    ),
    data(
        f"id,{CENSUS},amount|1,{LIFE},,alive,5|2,{DIES},5||id,{CENSUS},amount|1,{LIFE},,alive,6|2,{DIES},5",
        "--set extract_values=newest",
        right=(1, 4),
    ),
    data(
        "entry_age,exit_age,died,band|60,62,1,1|60,62,0,2||entry_age,exit_age,died,band|60,61,0,A",
        "`reference_levels` => --set reference_levels.band=A",
        right=(1, 5),
        flags="--set covariates=band",
    ),
    data(
        "entry_age,exit_age,died,band|60,62,1,A|60,62,0,B",
        "`reference_levels` => --set reference_levels.band=B",
        right=(1, 4),
        flags="--set covariates=band --set reference_levels.band=C",
    ),
    data(
        "entry_age,exit_age,died,count,band|60,62,1,0.5,A|60,62,0,1.5,B",
        "`by` => ---set covariates=band",
        right=(0.5, 4),
        flags="--set covariates=band",
    ),
    # Years and late reports
    data(
        f"{CENSUS}|{DIES}",
        "whole years => ---where year=last",
        right=(1, 2),
        flags="--where year=last",
    ),
    data(
        f"couple id,sex,{CENSUS}|1,M,{DIES}|1,F,{DIES}",
        "one run of years => ---where year=2009",
        right=(2, 2),
        flags="--where year=2009 --where year=2011",
    ),
    data(
        f"{CENSUS}|{DIES}",
        "out `late_reports` => ---late-reports estimate",
        right=(1, 2),
        flags=LATE,
    ),
    data(
        f"{CENSUS},report date|{DIES},2012-02-01",
        "out `late_reports` => ---late-reports estimate",
        right=(1, 2),
        flags=LATE,
    ),
    data(
        f"{CENSUS},report date,count|"
        + "|".join(f"{DIES},2012-02-{day:02},1.5" for day in range(1, 11)),
        "out `late_reports` => ---late-reports estimate",
        right=(15, 30),
        flags=LATE,
    ),
    Case(
        "data as table", "age,qx,lx,ex|60,0.01,1000,20|61,0.011,990,19", ["--table => "], (0.011,)
    ),
]

TABLES = [
    table(
        "Age,Workers,Retired|60,0.005,0.01|61,0.0055,0.011|62,0.006,0.012",
        "--set table.columns.qx=Retired",
        right=(0.011,),
    ),
    table(
        ",Loaded,,Basic,|Age,qx2020,qy2020,Male,Female|60,0.02,0.01,0.01,0.005|61,0.022,0.011,0.011,0.0055|62,0.024,0.012,0.012,0.006",
        "--set table.columns.qx=D,E",
        right=(0.011, 0.0055),
    ),
    table(
        "Age,Ellas,Ellos|60,0.005,0.01|61,0.0055,0.011",
        "--set table.header_words.Ellos=male --set table.header_words.Ellas=female",
        right=(0.011, 0.0055),
        flags="--set table.columns.qx=C,B",
    ),
    table(f"age,death rate|{MEN}", "--set table.columns.'qx=death rate'", right=(0.011,)),
    table(
        "age,mx|60,0.01|61,0.01106095",
        "--set table.columns.qx=none --set table.columns.mu=mx",
        right=(0.011,),
        flags="--set table.columns.qx=mx",
    ),
    table(
        f"Males|age,qx|{MEN}|Females|age,qx|{WOMEN}",
        "--set table.cells=A8:B10 for 'Females' => --set table.cells=A8:B10",
        right=(0.0055,),
    ),
    table(
        "age,qx,plan|60,0.01,A|61,0.011,A|60,0.02,B|61,0.022,B",
        "--set table.where.plan=B",
        right=(0.022,),
    ),
    table(
        "age,qx,plan|60,0.01,A|61,0.011,A",
        "--set table.where.plan=A",
        right=(0.011,),
        flags="--set table.where.plan=C",
    ),
    table(f"age,qx|{MEN}|mean,0.011", "--set table.cells=A2:B4", right=(0.011,)),
    table(f"age,qx|base,2020|{MEN}", "--set table.cells=A3:B5", right=(0.011,)),
    table("age,qx|60,0.01|62,0.0121", "--set table.band_width=1", right=(0.011,)),
    scale(
        "age,Reduction factor|60,0.985|61,0.986",
        "--set improvement.scale_rates=factors",
        right=(0.014,),
        flags="--set improvement.columns.improvement=B",
    ),
    scale("age,rate|60,0.985|61,0.986", "--set improvement.scale_rates=factors", right=(0.014,)),
    table("age (months),qx|60,0.01|61,0.011", "--set table.max_age=1000", right=(0.011,)),
    table("age,qx|60,10|61,11", "--set table.rates_per=1000", right=(0.011,)),
    table("age,5qx|60,0.01|61,0.011", "--set table.band_rates=yearly", right=(0.011,)),
    table(
        "age,qx|" + "|".join(f"{x},{0.02 * 0.95 ** (x - 61)}" for x in range(40, 80)),
        "--set table.is_mortality=true",
        right=(0.02,),
    ),
    table("x,q[x],qx+1|60,1.5,0.9|61,1.6,0.95", "--set table.rates_per=100", right=(0.009,)),
    table(
        "age,1,2,Ultimate|59,0.005,0.008,0.011|60,0.006,0.009,0.012",
        "--set table.select_ages=issue",
        right=(0.011,),
    ),
    table(
        "issue_age,duration,qx|58,2,0.008|58,3+,0.01|59,2,0.009|59,3+,0.011",
        "--set table.first_duration=1",
        right=(0.011,),
    ),
    table(
        "x,q[x],qx+1,x,Duration 0,Durations "
        "1+|60,0.005,0.011,61,0.002,0.004|61,0.006,0.012,62,0.003,0.005",
        "--set table.cells=A:C",
        right=(0.011,),
    ),
    table(
        "x,q[x],qx+1,q[x],qx+1|60,0.005,0.011,0.002,0.004|61,0.006,0.012,0.003,0.005",
        "`table.cells` => --set table.cells=A:C",
        right=(0.011,),
    ),
    table("t3125.xml", "--set table.subtable=2", right=(0.009101,)),
    table("t1501.xml", "--set table.where.year=2007", right=(0.012315,)),
    table("sheets/tables.xlsx", "--set table.sheet=Men", right=(0.011636,)),
    table(
        "sheets/tables.xlsx",
        "--set table.sheet=NAME => --set table.sheet=Women",
        right=(0.006312,),
        flags="--set table.sheet=F",
    ),
    scale(
        "age,trend|60,0.015|61,0.014", "--set improvement.columns.improvement=trend", right=(0.014,)
    ),
    scale("age,rate|60,1.5|61,1.4", "--set improvement.rates_per=100", right=(0.014,)),
    scale("age,rate|60,-0.015|61,-0.014", "--set improvement.scale_rates=changes", right=(0.014,)),
    scale(
        "age,AA,BB|60,0.015,0.01|61,0.014,0.01",
        "--set improvement.columns.improvement=AA",
        right=(0.014,),
    ),
]

PORTFOLIOS = [
    book(
        "age,Pension 2 monthly|70,100",
        "--set 'portfolio.header_words.Pension 2 monthly=monthly'",
        right=(70, 1200),
        flags=ANNUITY,
    ),
    book(
        "Monthly pensions in payment|age,amount|70,100",
        "--set portfolio.header_words.sum_assured=monthly",
        right=(70, 1200),
        flags=ANNUITY,
    ),
    book(
        "All amounts in £000|age,amount|70,2",
        "--set 'portfolio.header_words.sum_assured=£000'",
        right=(70, 2000),
        flags=ANNUITY,
    ),
    book(
        "age,amount,Date ceased|70,100,|71,5,2020-01-01",
        "--set 'portfolio.ignore=Date ceased' => --set 'portfolio.columns.exit_date=C' --set "
        "valuation_year=2024",
        right=(70, 100),
        flags=ANNUITY,
    ),
    book("age,amount|70,1000", "--set portfolio.product=annuity_due", right=(70, 1000)),
    book(
        "dob,amount|1954-01-01,1000",
        "--set valuation_year=YEAR => --set valuation_year=2024",
        right=(70, 1000),
        flags=ANNUITY,
    ),
    book(
        "age,amount,exit date|70,1000,|71,5,2020-01-01",
        "--set valuation_year=YEAR => --set valuation_year=2024",
        right=(70, 1000),
        flags=ANNUITY,
    ),
    book(
        "issue age,held,amount|60,10,1000",
        "--set portfolio.columns.duration=NAME => --set portfolio.columns.duration=held",
        right=(70.5, 1000),
        flags=ANNUITY,
    ),
    book(
        "age,amount,as at|70,900,2022-12-31|71,1000,2023-12-31",
        "--set portfolio.where.'as at=2023-12-31'",
        right=(71, 1000),
        flags=ANNUITY,
    ),
    book(
        "member id,age,amount,policy count|1,70,1000,3",
        "--set portfolio.columns.count=none",
        right=(70, 1000),
        flags=ANNUITY,
    ),
    book(
        "age,amount|70,1000##age,amount|71,5",
        "--set portfolio.sheet=Sheet1",
        right=(70, 1000),
        flags=f"{ANNUITY} --set portfolio.sheet=[Sheet1,Sheet2]",
    ),
    book(
        "age,product,policy term,amount|50,term,10,1000",
        "--set 'portfolio.header_words.policy term=remaining'",
        right=(50, 1000),
    ),
    book(
        "age,amount,status|70,1000,1|71,5,0",
        "--set portfolio.death_codes=0",
        right=(70, 1000),
        flags=ANNUITY,
    ),
    book(
        "age,pension,increase|70,1000,3",
        "--set portfolio.header_words.increase=%",
        right=(70, 1000),
        flags=ANNUITY,
    ),
    book(
        "age,pension,status,date left|50,1000,deferred,2010-01-01",
        "--set 'portfolio.ignore=date left'",
        right=(50, 1000),
        flags="--set portfolio.product=pension --set valuation_year=2024",
    ),
    book(
        "age,payment,frequency|70,1000,12",
        "--set portfolio.header_words.payment=monthly",
        right=(70, 12_000),
        flags=ANNUITY,
    ),
    book(
        "age,pension,spouse age|70,1000,67",
        "--set portfolio.spouse_share=50%",
        right=(70, 1000),
        flags=ANNUITY,
    ),
    book(
        "age,pension,bonus,joint|70,1000,3%,50",
        """--set 'portfolio.ignore=["bonus", "joint"]'""",
        right=(70, 1000),
        flags=ANNUITY,
    ),
]

FACTORS = [
    data(
        "age,smoker,deaths,exposure|60,no,1,9|60,yes,2,9",
        "`covariates` => ---covariates smoker::age",
        right=(3, 18),
        flags="--covariates smoker::age",
    ),
    data(
        "age,smoker,deaths,exposure|60,no,1,9|60,yes,2,9",
        "leave it out of `covariates` => ---covariates age",
        right=(3, 18),
        flags="--covariates age",
    ),
    data(
        "smoker,held,deaths,expected|no,60,1,2|yes,70,2,3",
        "--column age=NAME => --column age=held",
        right=(1, 2),
        flags="--ages 60 65",
    ),
    data(
        f"{CENSUS},smoker|{DIES},no|{LIFE},,active,yes",
        "Leave one out of its setting => ---by year",
        right=(1, 4),
        flags=f"{TWO_YEARS} --covariates smoker --by year",
    ),
    data("age,deaths,expected|60,1,2||deaths,expected|2,3", "--column age=none", right=(3, 5)),
]

ALONE = f"--deaths-only {TWO_YEARS}"
CLAIM = "dob,entry date,death date"
DEATHS_ALONE = [
    data(
        "dob,death date|1950-01-01,2011-12-31",
        f"--deaths-only => {ALONE}",
        right=(1, 2),
    ),
    data(f"age,deaths,exposure|{CELLS}", f"`deaths_only` => -{ALONE}", right=(6, 300), flags=ALONE),
    data(
        "entry_age,exit_age,died|60,62.5,1",
        f"`deaths_only` => -{ALONE}",
        right=(1, 2.5),
        flags=ALONE,
    ),
    data(
        "dob,entry_age,exit_age,dod|1950-01-01,60,61,2011-12-31",
        "--column death_date=NAME => --column exit_age=none",
        right=(1, 2),
        flags=ALONE,
    ),
    data(
        f"{CLAIM},couple|{LIFE},2011-12-31,1|{LIFE},2010-12-31,1",
        "--column couple_id=none",
        right=(2, 3),
        flags=ALONE,
    ),
    data(
        f"{CLAIM}|{LIFE},2010-12-31",
        "`where` => ---where year=2012",
        right=(1, 1),
        flags="--deaths-only --period 2010-01-01 2012-12-31 --where year=2010 --where year=2012",
    ),
    data(
        f"{CLAIM},count|{LIFE},2011-12-31,1.5",
        "--column count=none",
        right=(1, 2),
        flags=ALONE,
    ),
]
COUPLES = [
    data(
        "entry_age_1,exit_age_1,gone_1,entry_age_2,exit_age_2,gone_2|60,62.5,1,58,61.5,0",
        "without its ending => ---column died=gone_1",
        "--column died=NAME => --column died=gone",
        right=(1, 6),
        flags="--column died=gone_1",
    ),
    data(
        "entry_age,exit_age,died,watched|60.5,62,1,5" + "|60.5,60.5,0,5" * 20,
        "--column follow_up=NAME => --column follow_up=watched --column death_age=exit_age",
        "--set time_unit=years",
        right=(1, 101.5),
    ),
]

CASES = EXPERIENCE + TABLES + PORTFOLIOS + FACTORS + DEATHS_ALONE + COUPLES
