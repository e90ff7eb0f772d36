"""The usual headers of each role, and finding a column by its header."""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import cache

from frailgrad.errors import InputError
from frailgrad.experience.read.header_text import (
    HeaderScore,
    legend_of,
    without_known_words,
    without_scale,
)
from frailgrad.experience.read.source import Source
from frailgrad.experience.read.spellings import squeeze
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
    "status": "status exitstatus policystatus statuscode vitalstatus exitreason reasonforexit "
    "exittype exitcause causeofexit modeofexit terminationreason decrement outcome "
    "| alive isalive survived censored",
    "died": "died | dead death event isdead deceased deathflag deathindicator deathind | deaths",
    "entry_age": "entryage ageatentry ageentry | enter entry startage agestart agein start "
    "| issueage ageatissue",
    "exit_age": "exitage ageatexit ageexit | exit endage ageend ageout stop end",
    "issue_age": "issueage ageatissue issage ageissue ageatcommencement ageatinception "
    "| entryage ageatentry ageentry",
    "follow_up": "followup followuptime futime fu fup fuptime lengthoffollowup survivaltime "
    "survtime timeatrisk timetoevent observationtime | time survival duration days months years",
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
    "improvement": "improvement improvementrate mortalityimprovement annualimprovement | rate mi "
    "scale reduction",
    "age": "age | x agex ages attainedage agelast agelastbirthday agenearest agenearestbirthday "
    "ageband agegroup alter | attage ageattained ageinterval agegrp agefrom fromage agelower "
    "lowerage agemin minage rowcolumn",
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
    "qx": "qx | q graduatedq graduatedqx mortalityrate probabilityofdeath | nqx 5qx 1qx "
    "probabilityofdying deathprobability probabilityofdyingbetweenagesxandx1",
    "mu": "mu | mux μ μx forceofmortality hazard | mx nmx 5mx centraldeathrate",
    "lx": "lx | l survivors numbersurvivingtoagex",
}
RANKS = {role: [rank.split() for rank in usual.split("|")] for role, usual in _USUAL.items()}
POLICY_NUMBERS = RANKS["id"][-1]
_AMOUNTS = r"\((?:by )?(?:amounts?|sum assured|[$€£¥₹].*?)\)"


@cache
def key(header: str) -> str:
    """A header without its case, accents, punctuation, scale and brackets."""
    text = without_scale(header)
    if re.match("death|expos", text):
        text = re.sub(_AMOUNTS, "amount", text)
    text = re.sub(r"\((?!x\)|central\)|initial\)).*?\)|\[.*?\]", "", text)
    return squeeze(re.sub(r"(.*)\((central|initial)\)", r"\2\1", text))


@cache
def bare_key(header: str) -> str:
    """The key of a header less any unit, age basis or legend that stands outside brackets."""
    text = without_known_words(header)
    return key(text) if legend_of(header) else key(re.sub(r"\b(of|in)\b", "", text))


def is_usual(header: str, role: str) -> bool:
    return any(key(header) in rank for rank in RANKS[role])


def header_score(intake: Intake) -> HeaderScore:
    known = {name for ranks in RANKS.values() for rank in ranks for name in rank}
    known |= {key(name) for name in [*intake.columns.values(), *intake.by, *intake.where]} - {""}

    def score(row: Sequence[str]) -> int:
        cells = [cell for cell in row if len(cell) < 200 and re.search(r"[^\W\d]", cell)]
        keys = {key(cell) if key(cell) in known else bare_key(cell) for cell in cells}
        if "rowcolumn" in keys:  # The SOA's export.
            return len(known & keys) + 2
        return len(known & keys)

    return score


def named(source: Source, name: str) -> int | None:
    """The column that a setting names."""
    headers = [
        header if header.strip() else source.called(i) for i, header in enumerate(source.header)
    ]
    for spelling in (str.strip, squeeze):
        found = [i for i, header in enumerate(headers) if spelling(header) == spelling(name)]
        if len(found) > 1:
            raise InputError(f"{source.name} has {len(found)} columns called '{name}'. Rename one.")
        if found:
            return found[0]
    return None


def ignored_columns(source: Source, names: list[str]) -> set[int | None]:
    """Those that the setting `ignore` names."""
    return {named(source, name) for name in names}


def is_none(name: str | None) -> bool:
    return name is not None and name.strip().lower() in ("", "none")


def listing(source: Source) -> str:
    names = [header.strip()[:40] for header in source.header if header.strip()]
    if len(names) > 40:
        names = [*names[:40], "..."]
    return f"Its columns are: {', '.join(names)}."


def no_column(source: Source, name: str, setting: str) -> InputError:
    return InputError(
        f"{source.name} has no column '{name}', which the setting `{setting}` names. "
        + listing(source)
    )
