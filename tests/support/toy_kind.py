"""A new kind of data, as one module and one entry: temperatures in kelvin, which are tested in degrees Celsius."""

from dataclasses import replace

from jointnull.data.features import Step
from jointnull.data.kinds import KindEntry
from jointnull.data.rows import TransformedRows
from jointnull.kinds.base import Kind
from jointnull.kinds.candidates import tried
from jointnull.notices import notice
from jointnull.settings.choices import Choice

ENTRY = KindEntry("kelvin", "support.toy_kind:Kelvin", "temperatures in kelvin", calls=False)


def in_celsius(data, settings):
    step = Step("celsius", "Kelvin became degrees Celsius.", "Freezing is the null value.", recodes=True)
    return replace(data, rows=TransformedRows(data.rows, lambda x: x - 273.15)).after(step)


class Kelvin(Kind):
    steps = (in_celsius, *Kind.steps)

    def recognises(self, glance):
        return glance.are_amounts and 250 < glance.values.min() < glance.values.max() < 300

    def choices(self, data, glance, settings):
        return [Choice("impute", "mean", "Thermometers fail at random.")] if settings.impute is None else []

    def checks(self, data, glance, settings):
        return [notice("capped-values", "Some thermometers read 280.")] if (glance.x == 280).any() else []

    def candidates(self, data, settings):
        return tried("t_one_sample", "Temperatures are nearly normal.", "rotation")
