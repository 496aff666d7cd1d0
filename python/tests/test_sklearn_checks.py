import pytest
from sklearn.utils.estimator_checks import check_estimator

from blindgrad import BlindClassifier, BlindRegressor


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("estimator", [BlindClassifier(), BlindRegressor()], ids=repr)
def test_every_check_passes(estimator):
    results = check_estimator(estimator, on_fail=None)
    assert len(results) > 45
    assert {each["check_name"]: repr(each["exception"]) for each in results if each["status"] == "failed"} == {}
    # This one runs only if SciPy was started with SCIPY_ARRAY_API, and is about arrays other than numpy's.
    assert {each["check_name"] for each in results if each["status"] != "passed"} <= {"check_array_api_input"}
