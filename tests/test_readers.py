import pytest
from support import shared

from petrishop import InputError, read


def routes(shop):
    return [[tuple(*each.machines.items()) for each in job.operations] for job in shop.jobs]


def read_written(tmp_path, content, name="shop.txt"):
    path = tmp_path / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read(path)


@pytest.mark.parametrize(
    "content",
    [
        "2 2\n1 3 2 0\n2 4 1 5\n",
        "# a comment\r\n\r\n 2\t2 \r\n1 3 2 0 -1 -1\r\n2 4 1 5 -1 -1  # another\r\n",
        "+++++\ninstance two\n+++++\nA 2x2 instance\n2 2\n1 3 2 0\n2 4 1 5\n+++++\n",
        "Nb of jobs, Nb of Machines, Time seed\n2 2 8408 3981 12 9\nTimes\n3 0\n4 5\nMachines\n1 2\n2 1\n",
        "2 2\n3 0\n4 5\n1 2\n2 1\n",
        "2 2\n1 3 2 0\n2 4 1 5\n".encode("utf-16"),
        '{"data": ['
        '{"job": 0, "operation": 1, "machine": 2, "duration": 0},'
        '{"job": 0, "operation": 0, "machine": 1, "duration": 3},'
        '{"job": 1, "operation": 0, "machine": 2, "duration": 4},'
        '{"job": 1, "operation": 1, "machine": 1, "duration": 5}]}',
    ],
)
def test_every_form_gives_the_same_shop(tmp_path, content):
    assert routes(read_written(tmp_path, content)) == [[(1, 3), (2, 0)], [(2, 4), (1, 5)]]


def test_jobs_may_be_uneven_and_re_entrant(tmp_path):
    assert routes(read_written(tmp_path, "2 2\n0 1 1 2 0 3\n1 4")) == [[(0, 1), (1, 2), (0, 3)], [(1, 4)]]


def test_public_files_agree_with_each_other():
    assert routes(read(shared("instances/jobshop/ft06.txt"))) == routes(read("ft06"))
    assert routes(read(shared("instances/jobshop/la01.json"))) == routes(read(shared("instances/jobshop/la01.txt")))
    assert sum(map(len, routes(read(shared("instances/large/dct-short-100-10000-1.txt"))))) == 10_000


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.txt", "", "a.txt: the file is empty"),
        ("a.txt", bytes(range(256)), "a.txt: this is a binary file"),
        ("a.txt", "3 2\n0 1 1 2\n", "a.txt: line 2: the file ends after 1 rows, but line 1 promises 3 jobs"),
        ("a.txt", "3 2\n0 1 1 2\n0 1 1 2\n1 5", "line 4: the file ends in the middle of the last job"),
        ("a.txt", "1 2\n0 1 1\n", "line 2: found 3 numbers"),
        ("a.txt", "1 2\n0 1 1 -2\n", r"line 2: the duration is negative \(-2\)"),
        ("a.txt", "1 2\n0 1 2 2\n", "line 2: machine 2 is past the 2 in the header"),
        ("a.txt", "1 2\n0 1 l 2\n", "line 2: 'l' is not a number"),
        ("a.txt", "99999999999 2\n0 1\n", "line 1: the number of jobs must be a whole number from 1 to 250,000"),
        ("a.json", '{"data": [', "a.json: line 1, column 11: broken JSON"),
        ("a.json", '{"data": [{"job": 0, "operation": 0, "machine": 0, "duraton": 1}]}', "entry 1.*'duraton'"),
        ("a.toml", "[generate]\norder = 5", r"a.toml: \[generate\]: unknown key 'order'; did you mean 'orders'"),
        ("a.toml", "[geometery]", "did you mean 'geometry'"),
        ("a.toml", "[geometry]\nvertical_speed = 0", r"\[geometry\]: vertical_speed must lie between"),
        ("a.toml", "[warehouse]\nkeep_batching = 'no'", "keep_batching must be true or false"),
        ("a.toml", "[warehouse\n", "broken TOML.*line 1"),
        ("a.toml", "format = 2\n[warehouse]", "reads format 1"),
        ("a.toml", "[[jobs]]\nname = 'a'\noperations = [['M', -1]]", "entry 1 of jobs: entry 1 of operations"),
    ],
)
def test_bad_input_names_the_file_the_place_and_the_cause(tmp_path, name, content, message):
    with pytest.raises(InputError, match=message):
        read_written(tmp_path, content, name)


def test_an_unknown_name_gets_the_nearest():
    with pytest.raises(InputError, match="did you mean 'picking-2'"):
        read("piking-2")


def test_a_scenario_file_defaults_to_the_paper(tmp_path):
    assert read_written(tmp_path, "[warehouse]", "picking-2.toml") == read("picking-2")


def test_a_scenario_file_sets_a_warehouse(tmp_path):
    text = "[warehouse]\nbatch_size = 5\n[geometry]\ntotes = 10\n[generate]\norders = 12\nzones = 2\nlate_orders = 1"
    warehouse = read_written(tmp_path, text, "small.toml")
    assert (len(warehouse.orders), warehouse.zones, warehouse.batch_size) == (13, [1, 2], 5)
    assert max(at.tote for at in warehouse.locations) == 10


def test_a_scenario_file_sets_a_shop_with_lots(tmp_path):
    text = "[agent]\nepsilon = 0\n[[jobs]]\nname = 'axle'\nquantity = 3\noperations = [['saw', 2], ['lathe', 4]]"
    shop = read_written(tmp_path, text, "lots.toml")
    assert (routes(shop), shop.jobs[0].quantity, shop.settings) == ([[("saw", 2), ("lathe", 4)]], 3, {"epsilon": 0})
