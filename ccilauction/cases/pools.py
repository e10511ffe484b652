"""Defining the pools of a case."""

from dataclasses import asdict, dataclass

from ccilauction.cases import expectations
from ccilauction.cases.acting import Act, acting
from ccilauction.cases.models import Case, Pool
from ccilauction.committee import citing
from ccilauction.committee.models import Motion
from ccilauction.core.errors import Refused
from ccilauction.members.models import Person, Role

MAX_POOLS = 50
EDITORS = (Role.OFFICER, Role.DMC)


@dataclass(frozen=True, kw_only=True)
class PoolTerms:
    """`mtm` is the whole pool's value in paise, positive when it is in gain."""

    code: str
    units: int
    mtm: int
    minimum_size: int = 1
    description: str = ""
    margin: int = 0


def save_pool(
    actor: Person, case: Case, terms: PoolTerms, pool: Pool | None = None, motion: Motion | None = None
) -> Pool:
    with acting(actor, case, *EDITORS) as act:
        pool = _editable(act, pool) if pool else _new(act)
        if terms.minimum_size > terms.units:
            raise Refused("minimum_over_units", "The minimum bid cannot be more than the pool's units.", "minimum_size")
        if act.case.pools.filter(code=terms.code).exclude(pk=pool.pk).exists():
            raise Refused("code_taken", f"This case already has a pool {terms.code}.", "code")
        citing.check(motion, case.pk)
        pool.motion = motion
        if pool.pk and (pool.units, pool.mtm) != (terms.units, terms.mtm):
            pool.revision += 1
        for name, value in asdict(terms).items():
            setattr(pool, name, value)
        pool.save()
        act.record("pool.saved", f"Defined pool {pool.code}", id=pool.pk, motion=motion and motion.pk, **asdict(terms))
        expectations.compute(act)
        return pool


def remove_pool(actor: Person, pool: Pool) -> None:
    with acting(actor, pool.case, *EDITORS) as act:
        pool = _editable(act, pool)
        pool.removed_at = act.now
        pool.save()
        act.record("pool.removed", f"Removed pool {pool.code}", code=pool.code)


def _new(act: Act) -> Pool:
    if not act.case.takes_pools:
        raise Refused("pools_fixed", "The pools are fixed: members already have the notice of a round.")
    if act.case.pools.count() >= MAX_POOLS:
        raise Refused("too_many_pools", f"A case has at most {MAX_POOLS} pools.")
    return Pool(case=act.case)


def _editable(act: Act, pool: Pool) -> Pool:
    current = act.case.pools.filter(pk=pool.pk).first()
    if current is None:
        raise Refused("pool_removed", f"{pool} has been removed.")
    if current.is_fixed:
        raise Refused("pools_fixed", f"{pool} is fixed: it has been offered to members, or sold.")
    return current
