"""Every product. Adding one is writing its folder and adding its record here."""

from gridsolar.products.calibration import CALIBRATE
from gridsolar.products.daily import DAILY
from gridsolar.products.hours import HOURLY
from gridsolar.products.planes import MATCH, TILT
from gridsolar.products.pv import PV
from gridsolar.products.scores import EVALUATE

# In the order in which a recipe runs them.
PRODUCTS = {product.name: product for product in (CALIBRATE, DAILY, TILT, HOURLY, PV, EVALUATE, MATCH)}
