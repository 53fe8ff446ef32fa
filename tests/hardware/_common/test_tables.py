import pytest

from hardware import InputError
from hardware.rig import read_rig

RIG = '# Labor München\nrobot = "khepera"\n\n'
RIG += '[drive]\ndriver = "khepera"\nport = "COM3"\n\n[safety]\nmax_speed_m_s = 0.01\n'


def read(tmp_path, data):
    (path := tmp_path / "rig.toml").write_bytes(data if isinstance(data, bytes) else data.encode())
    return read_rig(path)


@pytest.mark.filterwarnings("ignore::hardware.TwinWarning")
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, encoding):
    typed = (
        RIG.replace("\n", "\r\n").replace("[safety]", "[Safety]").replace("max_speed_m_s", "MAX-SPEED-M-S")
    )
    assert read(tmp_path, typed.encode(encoding)) == read(tmp_path, RIG)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("0.01", "0,01", "decimals with a point"),
        ("0.01", "true", "a number is needed; found true"),
        ('"COM3"', "\u201cCOM3\u201d", "typographic quotes"),
        ("# Labor", "Labor", "Start a title"),
        ("port =", "prot =", 'rig.toml, drive: unknown key "prot". Did you mean "port"'),
        ("robot =", "format = 2\nrobot =", "Upgrade"),
        ('"COM3"', '"COM3"\noptions.a = ' + "[" * 30 + "]" * 30, "more than 20 deep"),
        ('"COM3"', "[" * 5000 + "]" * 5000, "too deeply"),
    ],
    ids=range(8),
)
def test_a_slip_is_named(tmp_path, old, new, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, RIG.replace(old, new))
