"""Symptoms, AIDS, death and emigration. Those who die or leave still finish the step."""

from typing import Any

from .._random import uniform
from .._vector import f32, has, i32, kernel, lesser, quarterly_odds, u32, where
from . import people as p
from .people import FOR, HIGHEST_CD4, stream, whole_vectors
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
    """Begins the step's events."""
    _look_up_rates(b, count, run, k, now)
    c, m, base, general, aids_rate = (
        k.disease,
        k.mortality,
        run.values[0],
        run.values[1],
        run.values[2],
    )
    one, two, three = c.factor_by_drugs[0], c.factor_by_drugs[1], c.factor_by_drugs[2]
    for_aids, for_symptoms = stream(run, FOR.aids), stream(run, FOR.symptoms)
    for i in range(whole_vectors(count)):
        key, state = b.key[i], b.state[i]
        on_art = where(has(state, p.ONE_DRUG), one, where(has(state, p.TWO_DRUGS), two, three))
        rate = base[i] * where(has(state, p.TAKING), on_art, 1)
        odds = quarterly_odds(c.symptoms_factor * rate)
        symptoms = uniform(key, for_symptoms) * (f32(1) + odds) < odds
        aids_rate[i] = rate = rate * where(has(state, p.PROPHYLAXIS), c.prophylaxis_factor, 1)
        odds = quarterly_odds(rate)
        aids = uniform(key, for_aids) * (f32(1) + odds) < odds
        b.events[i] = where(aids, p.AIDS, 0) | where(symptoms, p.SYMPTOMS, 0)

    for_death, for_emigration = stream(run, FOR.death), stream(run, FOR.emigration)
    for i in range(whole_vectors(count)):
        key, state, events = b.key[i], b.state[i], b.events[i]
        taking, aids = has(state, p.TAKING), has(events, p.AIDS)
        hiv = c.death_factor * aids_rate[i] * where(aids, c.death_factor_with_aids, 1)
        other = general[i] * where(taking, m.factor_on_art, m.factor_off_art)
        other *= where(has(state, p.SMOKER), m.smoker_factor, m.non_smoker_factor)
        other += where(has(state, p.HEPATITIS), c.liver_death_factor * base[i], 0)
        other += where(taking, run.toxic_deaths[i], 0)
        odds = quarterly_odds(hiv + other)
        # Given a death, the same draw is still uniform, and picks the cause.
        draw = uniform(key, for_death) * (f32(1) + odds)
        of_aids = draw * (hiv + other) < odds * hiv * c.aids_share_of_deaths
        first_aids = of_aids & (not aids) & (not has(state, p.EVER_AIDS))
        leaves = where(uniform(key, for_emigration) < run.rate_emig, p.EMIGRATION, 0)
        dies = p.DEATH | where(first_aids, p.AIDS_AT_DEATH, 0)
        b.events[i] = events | where(draw < odds, dies, leaves)
    _note_illness(b, count, year)


@kernel
def _note_illness(b: Any, count: Any, year: Any) -> None:
    first = with_diagnosis = u32(0)
    for i in range(count):
        state, events = b.state[i], b.events[i]
        aids = has(events, p.AIDS | p.AIDS_AT_DEATH)
        first = u32(first + where(aids & (not has(state, p.EVER_AIDS)), 1, 0))
        with_diagnosis = u32(with_diagnosis + where(aids & has(state, p.AIDS_NEXT_COUNTS), 1, 0))
        state |= where(has(events, p.AIDS), p.EVER_AIDS, 0)
        state |= where(has(events, p.SYMPTOMS), p.EVER_SYMPTOMS, 0)
        b.state[i] = state & ~p.AIDS_NEXT_COUNTS
    year.aids_diagnoses += first
    year.hiv_aids_diagnoses += with_diagnosis
