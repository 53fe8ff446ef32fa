import warnings

from hardware._common.errors import TwinWarning, noting_warnings, warn


def test_a_noted_warning_is_shown_at_once_and_only_once():
    with warnings.catch_warnings(record=True, action="always") as shown, noting_warnings() as noted:
        with noting_warnings(prefix="fold 1: "):
            warn("flashing light")
            assert [str(one.message) for one in shown] == noted == ["fold 1: flashing light"]
            warn("flashing light")
            warnings.warn("a library's own", FutureWarning, stacklevel=1)
        assert [one.category for one in shown] == [TwinWarning, FutureWarning] and len(noted) == 1


def test_a_warning_that_the_user_ignores_is_still_noted():
    with warnings.catch_warnings(record=True, action="ignore") as shown, noting_warnings() as noted:
        warn("weak")
    assert (shown, noted) == ([], ["weak"])
