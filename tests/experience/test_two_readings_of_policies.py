"""Invented portfolios that could be misread, or that must not be refused."""

import pytest

from frailgrad.errors import InputError
from frailgrad.experience.portfolio import read_portfolio
from frailgrad.settings.projection import PortfolioFile


def portfolio(path, year=None, **settings):
    return read_portfolio(path, None, PortfolioFile(file="book", **settings), year, {}, [])


def test_a_monthly_pension_is_made_yearly(cases):
    assert portfolio(cases / "monthly_pension/book.csv").policies["amount"].tolist() == [
        12000,
        6000,
    ]


@pytest.mark.parametrize(
    ("header", "amount"),
    [
        *[
            (header, 1200)
            for header in (
                "monthly_pension",
                "2024 monthly pension",
                "Pension pm",
                "Annuity per month",
            )
        ],
        ("Pension (£/month)", 1200),
        ("Weekly benefit", 5200),
        *[(f"Pension ({words})", 1300) for words in ("4-weekly", "per 4 weeks", "four weekly")],
        *[(f"Pension ({words})", 400) for words in ("13-weekly", "13 weekly", "per 13 weeks")],
        ("Pension per 26 weeks", 200),
        ("Pension (3 monthly)", 400),
        ("Pension (bi-weekly)", 2600),
        ("Pension (semi-monthly)", 2400),
        ("Pension (half-yearly)", 200),
        ("Amount (quarterly)", 400),
        ("Annual pension (paid monthly)", 100),
        ("Pension p.a.", 100),
        ("Amount (£m)", 1e8),
        ("Amount (KES 000)", 1e5),
        ("Amount (cents)", 1),
    ],
)
def test_the_words_of_an_amount_are_acted_on(write, read, header, amount):
    book = portfolio(write(f"age,product,{header}", "70,annuity,100"))
    assert (book.policies["amount"].tolist(), book.warnings) == ([amount], [])
    lives = read(f"entry_age,exit_age,died,{header}", "60,61,1,100", columns={"sum_assured": "D"})
    assert lives.exposure["deaths_amount"].sum() == amount


@pytest.mark.parametrize(("label", "every"), [("Tranche 2", 2), ("Dec 12", 12), ("2023-24", 24)])
def test_a_number_that_may_be_a_name_or_a_period_of_payment_is_a_question(write, label, every):
    path, columns = (
        write(f"age,product,{label} monthly pension", "70,annuity,100"),
        {"sum_assured": "C"},
    )
    with pytest.raises(InputError, match=f"=monthly'? or .*={every}-monthly"):
        portfolio(path, columns=columns)
    for words, amount in (("monthly", 1200), (f"{every}-monthly", 1200 / every)):
        book = portfolio(path, columns=columns, header_words={"sum_assured": words})
        assert book.policies["amount"].tolist() == [amount]


def test_a_sum_that_is_paid_once_is_not_multiplied_by_twelve(write):
    book = portfolio(write("age,product,Monthly benefit", "70,annuity,100", "50,whole life,100"))
    assert book.rejected["line"].tolist() == [3]


def test_model_points_count_beside_a_policy_id(cases):
    policies = portfolio(cases / "model_points/book.csv").policies
    assert policies[["count", "amount"]].sum().tolist() == [100, 9_000_000]


@pytest.mark.parametrize(
    ("header", "something", "nothing"),
    [
        ("RPI cap", "3%", "0.0%"),
        ("Widow benefit", "500", "0"),
        ("Joint life", "Y", "N"),
        ("Guaranteed until", "10", ""),
        ("Payment mode", "monthly", "annual"),
        ("Deferred to", "60", ""),
        ("Extra mortality", "50%", "standard"),
        ("Contracts", "40", "1"),
        ("GMP", "300", "0"),
        ("Cease age", "75", ""),
        ("Payable", "Quarterly", "Yearly"),
        ("Form of payment", "50% J&S", "Life"),
        ("Section", "Deferred", "Pensioner"),
    ],
)
def test_a_term_that_is_not_valued_is_a_question_if_any_policy_has_it(
    write, header, something, nothing
):
    top = [f"age,product,amount,{header}", f"70,annuity,100,{nothing}"]
    assert len(portfolio(write(*top)).policies) == 1
    path = write(*top, f"71,annuity,100,{something}")
    with pytest.raises(InputError, match=f"'{header}' is not used.*`ignore`"):
        portfolio(path)
    assert len(portfolio(path, ignore=header).policies) == 2


def test_an_amount_in_another_column_is_not_valued_as_nothing(write):
    path = write("age,product,sum assured,pension", "50,whole life,900,0", "70,annuity,0,100")
    with pytest.raises(InputError, match="'pension' is not used"):
        portfolio(path)


@pytest.mark.parametrize(("settings", "age"), [({}, 70.5), ({"age_basis": "nearest"}, 70)])
def test_an_age_at_entry_grows_to_the_valuation_date(cases, settings, age):
    assert portfolio(cases / "advice/book.csv", 2024, **settings).policies["age"].tolist() == [age]


def test_a_portfolio_whose_status_or_date_does_not_fit_its_valuation_says_so(write):
    rows = ["70,annuity,1,deferred,2019-12-31", "50,pension,1,deferred,2019-12-31"]
    book = portfolio(write("age,product,amount,status,as at", *rows), 2024)
    assert book.rejected["line"].tolist() == [2]
    assert "Its extract is of 2019" in book.warnings[0]
