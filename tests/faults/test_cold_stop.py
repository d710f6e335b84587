import pytest

from drivers.roles import Climate
from sequences.rack.equipment import Rack
from sequences.safety.safe_state import reach_safe_state


@pytest.mark.parametrize(("temperature_c", "humidity_pct"), [(85, 40), (-40, 10)])
def test_a_stop_gives_cold_parts_the_driest_air(mocker, temperature_c, humidity_pct):
    chamber = mocker.Mock(**{"read_climate.return_value": Climate(temperature_c, None)})
    assert reach_safe_state([Rack("rack", chamber, humidity_range_pct=(10, 98))]) == {}
    chamber.set_climate.assert_called_once_with(23, humidity_pct)
