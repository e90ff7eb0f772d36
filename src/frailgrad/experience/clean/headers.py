"""The usual headers of each role, and finding a column by its header."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from functools import cache

from frailgrad.errors import InputError
from frailgrad.experience.read.header_rows import HeaderScore
from frailgrad.experience.read.header_text import (
    SYMBOL,
    legend_of,
    without_known_words,
    without_scale,
)
from frailgrad.experience.read.refusals import flag, one_of
from frailgrad.experience.read.source import Source
from frailgrad.experience.read.spellings import squeeze
from frailgrad.settings.cells import is_place
from frailgrad.settings.intake import Intake

# A role's usual headers, as `key` spells them. Those after a bar count only if none before it is
# in the file. Two from one rank are a question for the user.
_USUAL = {
    "birth_date": "birthdate | dob dateofbirth birthday birth born birthdt datebirth bdate "
    "datenaissance datedenaissance geburtsdatum",
    "entry_date": "entrydate dateofentry dateentry entrydt doe | startdate datestart entry enter "
    "start datejoined joindate dateofjoining dateentree eintrittsdatum | issuedate dateofissue "
    "issuedt policyissuedate commencementdate dateofcommencement inceptiondate effectivedate "
    "policystartdate policydate | datein indate",
    "exit_date": "exitdate dateofexit dateexit exitdt | enddate dateend exit end stop termdate "
    "terminationdate dateoftermination leavedate dateofleaving dateleft withdrawaldate lapsedate "
    "policyenddate datesortie austrittsdatum | dateout outdate termdt surrenderdate",
    "death_date": "deathdate | dod dateofdeath datedeath deathdt deceaseddate datedied datedeces "
    "sterbedatum",
    "issue_date": "issuedate | dateofissue policyissuedate commencementdate inceptiondate",
    "extract_date": "extractdate dateofextract extractiondate | snapshotdate asatdate asofdate "
    "asat asof censusdate | valuationdate extractyear snapshotyear valuationyear",
    "report_date": "reportdate | datereported reporteddate dateofreport reportedon reportingdate "
    "notificationdate dateofnotification datenotified notifieddate notifiedon deathreportdate "
    "deathreporteddate deathnotificationdate deathnotifieddate claimreportdate "
    "claimnotificationdate | registrationdate dateofregistration dateregistered reported notified",
    "status": "status exitstatus policystatus statuscode vitalstatus exitreason reasonforexit "
    "exittype exitcause causeofexit modeofexit terminationreason decrement outcome "
    "| alive isalive survived censored",
    "died": "died | dead death event isdead deceased deathflag deathindicator deathind | deaths",
    "entry_age": "entryage ageatentry ageentry | enter entry startage agestart agein start "
    "| issueage ageatissue",
    "exit_age": "exitage ageatexit ageexit | exit endage ageend ageout stop end",
    "death_age": "deathage | ageatdeath",
    "issue_age": "issueage ageatissue issage ageissue ageatcommencement ageatinception "
    "| entryage ageatentry ageentry",
    "follow_up": "followup followuptime futime fu fup fuptime lengthoffollowup survivaltime "
    "survtime timeatrisk timetoevent observationtime tstop stoptime endtime "
    "| time survival duration days months years",
    "start_time": "tstart starttime timestart entrytime timeofentry timein t0 time0",
    "count": "count numberoflives nooflives numlives nlives lives livescount headcount "
    "numberofmembers numberofpeople numberofpersons",
    "id": "lifeid personid memberid insuredid clientid customerid memberno membernumber | id "
    "| policyid policyno policynumber policynum polnum polno contractid contractnumber",
    "couple_id": "coupleid | couple pairid coupleno",
    "sex": "sex | gender sexe geschlecht sexcode gendercode",
    "sum_assured": "sumassured | suminsured faceamount facevalue benefitamount deathbenefit "
    "| amount",
    "origin": "origin",
    "product": "product | producttype productname policytype benefittype contracttype",
    "term": "remainingterm termremaining outstandingterm unexpiredterm yearsremaining | term "
    "termyears | originalterm policyterm",
    "increase": "increase | increases increaserate pensionincrease pensionincreaserate "
    "annualincrease increaseinpayment increasesinpayment escalation escalationrate indexation cola",
    "revaluation": "revaluation | revaluationrate increaseindeferment increasesindeferment "
    "deferredincrease defermentincrease deferredrevaluation reval revalrate",
    "guarantee": "guarantee | guaranteeperiod guaranteeterm guaranteedperiod yearsguaranteed "
    "guaranteeyears guaranteedyears certainperiod periodcertain yearscertain "
    "| guaranteeleft guaranteeremaining remainingguarantee outstandingguarantee unexpiredguarantee",
    "start_age": "startage | pensionstartage retirementage pensionage normalretirementage "
    "normalpensionage nra npa vestingage ageatretirement",
    "retirement_date": "retirementdate | dateofretirement dateretired normalretirementdate nrd "
    "pensionstartdate paymentstartdate annuitystartdate vestingdate dor payablefrom "
    "datepensioncommenced pensioncommencementdate",
    "frequency": "paymentfrequency pensionfrequency annuityfrequency payfrequency paymentsperyear "
    "paymentsayear paymentinterval | frequency freq",
    "spouse_share": "spouseshare | spousesshare spousefraction spousesfraction spouseproportion "
    "reversion reversionrate dependantshare survivorshare widowshare "
    "| spouse spouses sp spousepension spousespension",
    "spouse_amount": "spouseamount | spousepension spousespension dependantpension "
    "dependantspension widowspension",
    "spouse_age": "spouseage | spousesage ageofspouse partnerage dependantage",
    "spouse_birth_date": "spousebirthdate | spousedob spousesdob spousedateofbirth "
    "spousesdateofbirth spousesbirthdate dobspouse partnerdob partnerbirthdate dependantdob "
    "spdob",
    "spouse_sex": "spousesex | spousessex spousegender sexofspouse partnersex dependantsex",
    "proportion_married": "proportionmarried | married ismarried maritalstatus hasspouse",
    "improvement": "improvement improvementrate mortalityimprovement annualimprovement | rate mi "
    "scale reduction",
    "age": "age | x agex ages attainedage agelast agelastbirthday agenearest agenearestbirthday "
    "ageband agegroup alter edad eta leeftijd idade | attage ageattained ageinterval agegrp "
    "agefrom fromage agelower lowerage agemin minage rowcolumn",
    "last_age": "ageto toage ageupper upperage agemax maxage",
    "width": "width bandwidth | ageint agewidth agespan agegrpspan intervalwidth nx",
    "open": "openinterval openage openended isopen openagegroup",
    "year": "year | calendaryear calyear | observationyear studyyear experienceyear",
    "duration": "duration policyyear polyear polyr policyduration",
    "deaths": "deaths | dx d death died actualdeaths observeddeaths numberofdeaths noofdeaths "
    "deathcount ndeaths | dxt ndx deathscount claimcount deathclaimcount numberofclaims",
    "crude_q": "crudeq crudeqx | rawq rawqx observedq observedqx | qx q nqx 5qx",
    "crude_mu": "crudemu crudemx | mx centraldeathrate nmx 5mx",
    "exposure": "centralexposure centralexposedtorisk centraletr exc ecx personyears lifeyears "
    "pyears | exposure exposures exposureyears | ex e etr exposedtorisk exposed | ec ext "
    "personmonths persondays lifemonths policiesexposed livesexposed exposurecount countexposed",
    "initial_exposure": "initialexposure initialexposedtorisk initialetr",
    "in_force": "inforce livesinforce policiesinforce numberinforce inforcecount censuscount "
    "| inforcestart inforceatstart openinginforce inforceboy inforce1jan inforceat1january "
    "inforce31dec inforceat31december midyearpopulation",
    "in_force_end": "inforceend inforceatend closinginforce inforceeoy",
    "deaths_amount": "deathsamount deathamount deathclaimamount claimamount claimsamount "
    "amountofdeaths amountofclaims actualamount",
    "exposure_amount": "centralexposureamount | exposureamount amountexposed amountsexposed "
    "amountexposure exposedamount",
    "expected": "expected expecteddeaths deathsexpected | expectedcount expectedclaims expdeaths",
    "expected_amount": "expectedamount expectedclaimamount expecteddeathamount",
    "qx": "qx | qy q graduatedq graduatedqx mortalityrate probabilityofdeath | nqx 5qx 1qx "
    "probabilityofdying deathprobability probabilityofdyingbetweenagesxandx1",
    "mu": "mu | mux μ μx forceofmortality hazard | mx nmx 5mx centraldeathrate",
    "lx": "lx | ly l survivors numbersurvivingtoagex",
}
RANKS = {role: [rank.split() for rank in usual.split("|")] for role, usual in _USUAL.items()}
POLICY_NUMBERS = RANKS["id"][-1]
_AMOUNTS = r"\((?:by )?(?:amounts?|sum assured|[$€£¥₹].*?)\)"


@cache
def key(header: str) -> str:
    """A header without its case, accents, punctuation, scale and brackets."""
    text = without_scale(header).removeprefix("sum of ")  # As in a pivot table.
    if re.match("death|expos", text):
        text = re.sub(_AMOUNTS, "amount", text)
    text = re.sub(r"\((?!x\)|central\)|initial\)).*?\)|\[.*?\]", "", text)
    return squeeze(re.sub(r"(.*)\((central|initial)\)", r"\2\1", text))


@cache
def bare_key(header: str) -> str:
    """The key of a header less any unit, age basis or legend that stands outside brackets."""
    if symbol := SYMBOL.search(header):
        return squeeze(symbol[1])
    text = without_known_words(header)
    return key(text) if legend_of(header) else key(re.sub(r"\b(of|in)\b", "", text))


def is_usual(header: str, role: str) -> bool:
    return any(key(header) in rank for rank in RANKS[role])


def header_score(intake: Intake) -> HeaderScore:
    known = {name for ranks in RANKS.values() for rank in ranks for name in rank}
    names = [*intake.columns.values(), *intake.by, *intake.where]
    known |= {key(name) for name in names if not is_place(name)} - {""}

    def score(row: Sequence[str]) -> int:
        cells = [cell for cell in row if len(cell) < 200 and re.search(r"[^\W\d]", cell)]
        keys = {key(cell) if key(cell) in known else bare_key(cell) for cell in cells}
        if "rowcolumn" in keys:  # The SOA's export.
            return len(known & keys) + 2
        return len(known & keys)

    return score


def usual_role(header: str, roles: Iterable[str]) -> str | None:
    """The first of these roles of which it is a usual header, with or without its unit."""
    for spelt in (key(header), bare_key(header)):
        for role in roles:
            if any(spelt in rank for rank in RANKS[role]):
                return role
    return None


def rank_of(header: str, role: str) -> int:
    """The lower, the more usual a header it is for the role."""
    ranks = RANKS[role]
    found = [spelt in rank for spelt in (key(header), bare_key(header)) for rank in ranks]
    return [*found, True].index(True)


def all_named(source: Source, name: str) -> list[int]:
    """The columns with this header, or else the one at this position or letter."""
    headers = [source.called(at) for at in range(len(source.header))]
    for spelling in (str.strip, squeeze):
        if found := [at for at, header in enumerate(headers) if spelling(header) == spelling(name)]:
            return found
    if place := re.fullmatch(r"(?i:column ?)?(\d{1,4})", name.strip()):
        return [at for at in range(len(headers)) if at + 1 == int(place[1])]
    # Beside headers such as D and E, a letter is the header of a column in another file.
    if any(re.fullmatch("[A-Z]", header) for header in headers):
        return []
    return [at for at in range(len(headers)) if source.letters(at) == name.strip()][:1]


def named(source: Source, name: str) -> int | None:
    """The column that a setting names."""
    found = all_named(source, name)
    if len(found) > 1:
        raise InputError(
            f"{source.name} has {len(found)} columns called '{name}'. In `columns` and the other "
            f"settings, name one by its place: {one_of(place_of(source, at) for at in found)}."
        )
    return next(iter(found), None)


def place_of(source: Source, position: int) -> str:
    """A column's letter, or its position if a header could be taken for that."""
    names = (source.letters(position), str(position + 1), f"column {position + 1}")
    return next((name for name in names if all_named(source, name) == [position]), names[-1])


def reference(source: Source, position: int) -> str:
    """What a setting may call a column."""
    header = " ".join(source.header[position].split())
    plain = header and not is_none(header) and not re.search(r"[.=]|^[\[{]", header)
    return (
        header if plain and all_named(source, header) == [position] else place_of(source, position)
    )


def add_words(source: Source, position: int, words: str) -> str:
    """The flag that adds these words to a column's header."""
    return flag(f"header_words.{reference(source, position)}", words)


def ignored_columns(source: Source, names: list[str]) -> set[int | None]:
    """Those that the setting `ignore` names."""
    return {at for name in names for at in all_named(source, name)}


def is_none(name: str | None) -> bool:
    return name is not None and name.strip().lower() in ("", "none")


def listing(source: Source) -> str:
    if not any(map(str.strip, source.header)):
        last = source.letters(len(source.header) - 1)
        return f"It has no header, and its columns are {source.letters(0)} to {last}."
    names = [header.strip()[:40] for header in source.header if header.strip()]
    if len(names) > 40:
        names = [*names[:40], "..."]
    return f"Its columns are: {', '.join(names)}."


def no_column(source: Source, name: str, setting: str) -> InputError:
    return InputError(
        f"{source.name} has no column '{name}', which the setting `{setting}` names. "
        f"{listing(source)} Name one of those by its header, letter or position. If the headers "
        "are on another row, set `header_row`."
    )
