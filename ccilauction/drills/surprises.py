"""What a director can spring on a drill. Each goes into the plan, so the simulated people play along."""

from ccilauction.committee.models import Meeting
from ccilauction.core.errors import Refused
from ccilauction.drills import director, people, setup
from ccilauction.drills.models import Drill
from ccilauction.drills.scenario import MAX_DEFAULTS
from ccilauction.members.models import Member, Person


def second_default(actor: Person, drill: Drill, member: Member, margin: int) -> None:
    """Declared at once, with a generated portfolio."""
    with director.directing(actor, drill) as act:
        director.check_not_paused(drill)
        plan = drill.plan
        if margin <= 0:
            raise Refused("no_margin", "Enter the margin. The generated portfolio is sized from it.", "margin")
        if any(default.member == member.code for default in plan.defaults):
            raise Refused("already_planned", f"{member} defaults in this drill already.", "member")
        if len(plan.defaults) >= MAX_DEFAULTS:
            raise Refused("too_many_defaults", f"A drill has at most {MAX_DEFAULTS} defaults.")
        default = setup.generated(member.code, margin)
        act.record("drill.surprise", "Sprang a second default", member=member.code)
        is_convened = Meeting.objects.filter(fund=drill.fund_id).exists()
        setup.declare(actor if is_convened else people.staff().officer, drill, default)
        plan.defaults.append(default)
        drill.save_plan()


def missed_call(actor: Person, drill: Drill, member: Member, *, force: bool) -> None:
    """With `force`, a hedging loss makes sure that there is a call to miss. Nobody is told until it happens."""
    with director.directing(actor, drill) as act:
        case = next((case for case in drill.cases() if not case.settled_at and not case.closed_at), None)
        if case is None:
            raise Refused("settled", "The drill is past its settlement, so no call can be missed.")
        if not case.participants.filter(member=member, defaulted_at=None).exists():
            raise Refused("not_standing", f"{member} is not a standing member of {case.reference}.", "member")
        default = setup.default_of(drill, case)
        if default not in drill.plan.defaults:
            drill.plan.defaults.append(default)
        default.misses_calls = sorted({*default.misses_calls, member.code})
        default.force_call = default.force_call or force
        drill.save_plan()
        act.record("drill.surprise", "Planned a missed call", member=member.code, force=force)
