import pytest

from odl_green.model.network import Arc
from odl_green.model.plan import Path, Route, arc_loads
from odl_green.model.route_table import RouteTable, route_table
from tests.control.world import route

ROUTES = (route("abc"), route("ab"), route("dabc", "dac"))


@pytest.mark.parametrize("order", [1, -1])
def test_loads_are_those_of_the_routes_whatever_the_order_of_the_rates(order):
    rates = dict([(("a", "c"), 1.0), (("a", "b"), 10.0), (("d", "c"), 100.0)][::order])
    table = RouteTable(ROUTES)
    assert table.planned(rates) == arc_loads(each._replace(mbps=rates[each[:2]]) for each in ROUTES)
    assert table.most(rates)[Arc("ab", "a")] == 111
    assert table.least(rates) == {Arc("ab", "a"): 11, Arc("bc", "b"): 1, Arc("ad", "d"): 100}
    assert table.crossing({Arc("bc", "b")}) == {0, 2}


def test_the_same_paths_at_other_rates_share_a_table_and_other_paths_do_not():
    assert route_table(ROUTES) is route_table(tuple(each._replace(mbps=5.0) for each in ROUTES))
    assert route_table((route("ac"), *ROUTES[1:])).crossing({Arc("bc", "b")}) == {2}


@pytest.mark.parametrize(
    "paths",
    [
        (),
        (Path(("a", "c"), ("ac",), 0.5),),
        (Path(("a", "c"), ("ac",), 1), Path(("a", "c"), ("ac",), 0)),
        (Path(("a", "b"), ("ab",)),),
        (Path(("a", "b", "a", "c"), ("ab", "ab", "ac")),),
        (Path(("a", "c"), ("ab", "bc")),),
        (Path((), ()),),
    ],
)
def test_a_malformed_route_is_noticed(paths):
    assert RouteTable(ROUTES).is_well_formed
    assert not RouteTable((*ROUTES, Route("a", "c", 1, paths))).is_well_formed
