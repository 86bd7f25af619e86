import pytest

from tools.set_up import fingerprint, why_no_wheels


@pytest.mark.parametrize("python", [(3, 10), (3, 14)])
def test_the_wheels_serve_linux_on_x86_64(python):
    assert why_no_wheels("Linux", "x86_64", "2.28", python) is None


@pytest.mark.parametrize(
    ("platform", "cause"),
    [
        (("Darwin", "arm64", "", (3, 12)), "this is Darwin on arm64"),
        (("Linux", "aarch64", "2.39", (3, 12)), "this is Linux on aarch64"),
        (("Linux", "x86_64", "2.9", (3, 12)), "glibc 2.28"),
        (("Linux", "x86_64", "", (3, 12)), "glibc 2.28"),
        (("Linux", "x86_64", "2.39", (3, 15)), "Python 3.10 to 3.14, and this is 3.15"),
    ],
)
def test_another_platform_is_told_why_not(platform, cause):
    assert cause in why_no_wheels(*platform)


def test_a_step_is_due_when_a_file_is_edited_or_renamed(tmp_path):
    file = tmp_path / "Plan.msg"
    file.write_text("int32 a")
    first = fingerprint(file)
    file.touch()
    assert fingerprint(file) == first
    file.write_text("int32 b")
    edited = fingerprint(file)
    assert len({first, edited, fingerprint(file.rename(tmp_path / "Other.msg"))}) == 3
