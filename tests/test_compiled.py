from numba.core import event

from tnep import compiled


def test_with_nowhere_to_keep_them_kernels_run_and_the_user_is_told(monkeypatch, capsys):
    monkeypatch.setattr(compiled, "_cache_root", lambda: None)
    with event.install_listener("numba:compile", compiled._SayCompiling()):
        assert compiled.kernel(lambda x: x + 1)(1) == 2
    assert "set TNEP_CACHE_DIR to a writable folder" in capsys.readouterr().err
