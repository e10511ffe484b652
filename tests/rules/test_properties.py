"""What must hold for any input: units and money are conserved, shares are fair, and splitting gains nothing."""

from collections import Counter
from fractions import Fraction

from hypothesis import given
from hypothesis import strategies as st

from ccilauction.rules import allocation, recovery
from ccilauction.rules.allotment import Bid, allot
from ccilauction.rules.apportion import apportion
from ccilauction.rules.assessment import assess
from ccilauction.rules.losses import split_losses
from ccilauction.rules.money import shown
from ccilauction.rules.sharing import Inputs, share
from ccilauction.sheets.wording import count, figure

MEMBERS, POOLS = "PQRST", "ABC"
money = st.integers(0, 10**6) | st.integers(0, 10**15) | st.integers(0, 9)
amounts = st.dictionaries(st.sampled_from(MEMBERS), money, min_size=1)
bids = st.lists(st.tuples(st.sampled_from(MEMBERS), st.integers(1, 60), st.integers(-3, 2)), max_size=12)


def numbered(given_bids):
    return [Bid(str(index), *bid) for index, bid in enumerate(given_bids)]


def wins(units, reserve, given_bids):
    allotted, found = allot(units, reserve, numbered(given_bids)).allotted, Counter()
    for (bidder, _, price), won in zip(given_bids, allotted.values(), strict=True):
        found[bidder, price] += won
    return found


@given(money, amounts)
def test_shares_add_up_and_each_is_within_one_of_exact(amount, weights):
    shares, total = apportion(amount, weights), sum(weights.values())
    assert sum(shares.values()) == (amount if total else 0)
    assert all(abs(shares[key] - Fraction(amount * weight, total or 1)) < 1 for key, weight in weights.items())


def test_equal_remainders_go_to_the_earlier_key_and_halves_round_away_from_zero():
    assert apportion(100_00, {"P": 1, "Q": 1}) == {"P": 50_00, "Q": 50_00}
    assert apportion(2, {"R": 1, "P": 1, "Q": 1}) == {"R": 1, "P": 1, "Q": 0}
    assert [str(shown(Fraction(n, 1000), 2)) for n in (5, -5, 25, 4, -4)] == ["0.01", "-0.01", "0.03", "0.00", "0.00"]


@given(st.integers(1, 200), st.integers(-3, 2), bids)
def test_an_allotment_conserves_units_and_money_and_respects_price(units, reserve, given_bids):
    placed = numbered(given_bids)
    result = allot(units, reserve, placed)
    valid = [bid for bid in placed if bid.price >= reserve]
    assert sum(result.allotted.values()) == result.sold == min(units, sum(bid.units for bid in valid))
    assert result.sold + result.unsold == units
    assert result.consideration == sum(result.allotted[bid.id] * bid.price for bid in placed)
    floor = reserve - 1 if result.cut_off_price is None else result.cut_off_price
    assert all(result.allotted[bid.id] == bid.units for bid in valid if bid.price > floor)
    assert not any(result.allotted[bid.id] for bid in placed if bid.price < max(floor, reserve))

    at_cut_off = [bid for bid in valid if bid.price == result.cut_off_price]
    left, demand = sum(result.allotted[bid.id] for bid in at_cut_off), sum(bid.units for bid in at_cut_off)
    for bidder in {bid.bidder for bid in at_cut_off}:
        own = [bid for bid in at_cut_off if bid.bidder == bidder]
        exact = Fraction(left * sum(bid.units for bid in own), demand)
        assert abs(sum(result.allotted[bid.id] for bid in own) - exact) < 1


@given(st.integers(1, 200), bids.filter(bool), st.data())
def test_splitting_a_bid_gains_nothing(units, given_bids, data):
    index = data.draw(st.integers(0, len(given_bids) - 1))
    bidder, size, price = given_bids[index]
    split = [*given_bids[:index], (bidder, 1, price), *given_bids[index + 1 :], *[(bidder, 1, price)] * (size - 1)]
    assert wins(units, -3, split) == wins(units, -3, given_bids)


@st.composite
def cases(draw):
    results = draw(st.dictionaries(st.sampled_from(POOLS), money | st.integers(-1000, 0), min_size=1))
    contributions, is_bid_ranked = draw(amounts), draw(st.booleans())
    place = st.sampled_from([("winning", 1), ("losing", 2), ("failed", 9)])
    places = {pool: {member: draw(place) for member in contributions} for pool in results if draw(st.booleans())}
    layers = {
        name: draw(money) for name in ("margin", "own_fund", "surpluses", "tranche_1", "tranche_2", "assessments")
    }
    margins = {pool: draw(money) for pool in results} if is_bid_ranked else None
    losses = split_losses(results, draw(st.integers(-50, 50)))
    return Inputs(losses=losses, contributions=contributions, places=places, pool_margins=margins, **layers)


@given(cases())
def test_a_waterfall_pays_each_loss_to_the_paisa_and_passes_no_cap(inputs):
    sharing = share(inputs)
    debits = sharing.debits
    layers = [debits.defaulter, debits.tranche_1, *debits.members.values(), debits.tranche_2, debits.assessments]
    for pool, loss in inputs.losses.pools.items():
        assert sum(layer[pool] for layer in layers) + debits.shortfall[pool] == loss
        assert all(abs(own[pool] - sharing.pools[pool].members[member]) < 1 for member, own in debits.members.items())
    assert all(0 <= debits.by_member[member] <= held for member, held in inputs.contributions.items())
    assert sum(debits.defaulter.values()) <= inputs.resources.defaulter + inputs.losses.gains
    for name in ("tranche_1", "tranche_2", "assessments"):
        assert sum(getattr(debits, name).values()) <= getattr(inputs, name)
    assert sum(debits.shortfall.values()) == inputs.shortfall


@given(money, amounts, st.dictionaries(st.sampled_from(MEMBERS), money))
def test_calls_pass_no_cap_and_leave_only_what_nobody_can_pay(shortfall, contributions, caps):
    result = assess(shortfall, contributions, caps)
    assert sum(result.calls.values()) + result.uncovered == shortfall
    assert all(0 <= call <= caps.get(member, call) for member, call in result.calls.items())
    assert not result.uncovered or all(result.calls[m] == caps[m] for m, weight in contributions.items() if weight)


@given(st.integers(0, 50), st.integers(-9, 3), st.integers(-5, 5), bids, amounts, amounts)
def test_an_allocation_places_each_unit_once(unsold, price, mtm, won, deficits, unpaid):
    held = [allocation.Win(str(index), "A", units, paid) for index, (_, units, paid) in enumerate(won)]
    result = allocation.allocate({"A": allocation.Pool(mtm, unsold, price, deficits)}, held, unpaid)
    first, second = result.category_1["A"], result.category_2["A"]
    assert sum(first.values()) + sum(second.values()) + result.tear_up["A"] == unsold + sum(result.reduced.values())
    assert all(units <= deficits[member] for member, units in first.items())
    assert all(0 <= result.reduced[win.id] <= win.units for win in held)
    assert mtm <= 0 or result.tear_up["A"] == unsold


@given(st.lists(money, min_size=1, max_size=4), amounts, amounts, money, money)
def test_recoveries_return_no_more_than_was_used(recovered, assessed, used, tranche_1, tranche_2):
    returned, ranks = Counter(), {member: ord(member) % 3 for member in used}
    for amount in recovered:
        owed = recovery.Owed(assessed, tranche_2, {"A": recovery.PoolOwed(used, ranks, returned)}, tranche_1)
        back = recovery.recover(amount, owed)
        parts = [*back.assessments.values(), back.tranche_2, *back.members.values(), back.tranche_1, back.defaulter]
        assert (sum(parts), min(parts) >= 0) == (amount, True)
        assessed = {member: due - back.assessments[member] for member, due in assessed.items()}
        returned.update(back.members)
        tranche_1, tranche_2 = tranche_1 - back.tranche_1, tranche_2 - back.tranche_2
        left = [*assessed.values(), tranche_2, *(used[member] - returned[member] for member in used), tranche_1]
        assert min(left) >= 0
        assert not back.defaulter or not any(left)


def test_amounts_are_grouped_the_indian_way():
    paise = (0, -5, 999_00, 1_000_00, -12_50_000_50, 123_45_67_890_00, Fraction(-1, 3), Fraction(-1, 2))
    written = ["0.00", "−0.05", "999.00", "1,000.00", "−12,50,000.50", "1,23,45,67,890.00", "0.00", "−0.01"]
    assert [figure(amount) for amount in paise] == written
    assert (figure(Fraction(-100_000_001, 3), 4), count(100_000, "unit")) == ("−3,33,333.3367", "1,00,000 units")
