"""Symptoms, AIDS, death and emigration. Those who die or leave still finish the step."""

from typing import Any

from .._random import uniform
from .._vector import f32, has, i32, inlined, kernel, lesser, quarterly_odds, where
from . import people as p
from .people import FOR, HIGHEST_CD4, gather, stream, whole_vectors
from .progression import viral_load_cell
from .tables import AGE_CELLS


@kernel
def _look_up_rates(b: Any, count: Any, run: Any, k: Any, now: Any) -> None:
    """Leaves the base rate of AIDS and the general population's death rate."""
    by_cd4, by_load, by_age = run.indices[0], run.indices[1], run.indices[3]
    for i in range(whole_vectors(count)):
        by_cd4[i] = i32(lesser(b.cd4[i], HIGHEST_CD4))
        by_load[i] = viral_load_cell(b.viral_load[i])
        age_cell = i32(lesser(b.age[i] * f32(4), AGE_CELLS - 1))
        by_age[i] = age_cell + where(has(b.state[i], p.WOMAN), AGE_CELLS, 0)
    life_table = k.death_by_age[now.life_table]
    for i in range(count):
        age = by_age[i]
        base = k.aids_by_cd4[by_cd4[i]] * k.aids_by_viral_load[by_load[i]] * k.aids_by_age[age]
        run.values[0, i], run.values[1, i] = base, life_table[age]


@kernel
def fall_ill(b: Any, count: Any, run: Any, k: Any, now: Any, year: Any) -> None:
    """Begins the step's events.

    They are rare, so each draw is first set against a cheap upper limit of its chance.
    """
    _look_up_rates(b, count, run, k, now)
    draws = (
        stream(run, FOR.symptoms),
        stream(run, FOR.aids),
        stream(run, FOR.death),
        stream(run, FOR.emigration),
    )
    _screen(b, count, draws, run, k)
    for i in range(whole_vectors(count)):
        b.events[i] = 0
    for number in range(gather(run.indices[0], count, 1, run)):
        i = run.chosen[number]
        b.events[i] = _events(b, i, draws, run, k)
        _note_illness(b, i, year)
    for i in range(whole_vectors(count)):
        b.state[i] &= ~p.AIDS_NEXT_COUNTS


@kernel
def _screen(b: Any, count: Any, draws: Any, run: Any, k: Any) -> None:
    """Leaves 1 in the first scratch index for all who may have an event."""
    most, emigration = k.most_chance, run.rate_emig
    symptoms, aids, death, other_death = most.symptoms, most.aids, most.death, most.other_death
    for i in range(whole_vectors(count)):
        key, base = b.key[i], run.values[0, i]
        toxic = run.toxic_deaths[i] * where(has(b.state[i], p.TAKING), 1.0, 0)
        run.indices[0, i] = where(
            (uniform(key, draws[0]) < symptoms * base)
            | (uniform(key, draws[1]) < aids * base)
            | (uniform(key, draws[2]) < death * base + other_death * run.values[1, i] + toxic)
            | (uniform(key, draws[3]) < emigration),
            1,
            0,
        )


@inlined
def _events(b: Any, i: Any, draws: Any, run: Any, k: Any) -> Any:
    c, m, key, state, base = k.disease, k.mortality, b.key[i], b.state[i], run.values[0, i]
    taking = has(state, p.TAKING)
    drugs = where(has(state, p.ONE_DRUG), 0, where(has(state, p.TWO_DRUGS), 1, 2))
    rate = base * where(taking, c.factor_by_drugs[drugs], 1)
    odds = quarterly_odds(c.symptoms_factor * rate)
    symptoms = uniform(key, draws[0]) * (f32(1) + odds) < odds
    rate *= where(has(state, p.PROPHYLAXIS), c.prophylaxis_factor, 1)
    odds = quarterly_odds(rate)
    aids = uniform(key, draws[1]) * (f32(1) + odds) < odds

    hiv = c.death_factor * rate * where(aids, c.death_factor_with_aids, 1)
    other = run.values[1, i] * where(taking, m.factor_on_art, m.factor_off_art)
    other *= where(has(state, p.SMOKER), m.smoker_factor, m.non_smoker_factor)
    other += where(has(state, p.HEPATITIS), c.liver_death_factor * base, 0)
    other += where(taking, run.toxic_deaths[i], 0)
    odds = quarterly_odds(hiv + other)
    # Given a death, the same draw is still uniform, and picks the cause.
    draw = uniform(key, draws[2]) * (f32(1) + odds)
    of_aids = draw * (hiv + other) < odds * hiv * c.aids_share_of_deaths
    first_aids = of_aids & (not aids) & (not has(state, p.EVER_AIDS))
    dies = p.DEATH | where(first_aids, p.AIDS_AT_DEATH, 0)
    leaves = where(uniform(key, draws[3]) < run.rate_emig, p.EMIGRATION, 0)
    illness = where(aids, p.AIDS, 0) | where(symptoms, p.SYMPTOMS, 0)
    return illness | where(draw < odds, dies, leaves)


@inlined
def _note_illness(b: Any, i: Any, year: Any) -> None:
    state, events = b.state[i], b.events[i]
    aids = has(events, p.AIDS | p.AIDS_AT_DEATH)
    year.aids_diagnoses += aids & (not has(state, p.EVER_AIDS))
    year.hiv_aids_diagnoses += aids & has(state, p.AIDS_NEXT_COUNTS)
    state |= where(has(events, p.AIDS), p.EVER_AIDS, 0)
    b.state[i] = state | where(has(events, p.SYMPTOMS), p.EVER_SYMPTOMS, 0)
