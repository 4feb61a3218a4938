"""Every model of irradiation from temperature, by name."""

from typing import TypeAlias

from gridsolar.models import de_souza
from gridsolar.models.de_souza import ProfileModel
from gridsolar.models.linear import LINEAR
from gridsolar.models.published import PUBLISHED
from gridsolar.models.records import DailyModel
from gridsolar.models.world.model import WORLD

Model: TypeAlias = DailyModel | ProfileModel

DEFAULT = WORLD  # what "auto" chooses
DAILY_MODELS: dict[str, DailyModel] = {model.name: model for model in (WORLD, LINEAR, *PUBLISHED)}
MODELS: dict[str, Model] = {**DAILY_MODELS, **{model.name: model for model in (de_souza.DIVIDED, de_souza.SUBTRACTED)}}
MODEL_NAMES = ("auto", *MODELS)
