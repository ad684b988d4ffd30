import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.integrate import quad
from scipy.special import wrightomega

from frailbank.models.laws import LAWS
from tests.models.paper import TRANSFORMS

laws = pytest.mark.parametrize("law", LAWS.values(), ids=LAWS)
HAZARDS = np.array([0, 1e-7, 1e-3, 0.3, 2.5])


@laws
@given(theta=st.just(0.0) | st.floats(1e-12, 18))
def test_exposures_and_hazards_undo_each_other(law, theta):
    healthy = law.healthy_exposure(HAZARDS, theta).value
    assert_allclose(law.healthy_hazard(healthy, theta), HAZARDS, rtol=1e-10)
    assert_allclose(law.case_hazard(law.case_exposure(HAZARDS, theta), theta), HAZARDS, rtol=1e-10)


@laws
def test_derivatives_by_theta_are_continuous_at_zero(law):
    def derivatives(theta):
        hazard = law.case_hazard(HAZARDS, theta)
        return [law.hazard_by_theta(HAZARDS, hazard, theta), *law.healthy_exposure(HAZARDS, theta)]

    assert_allclose(derivatives(0.0), derivatives(1e-9), atol=1e-7)
    assert_allclose(derivatives(1e-5 - 1e-9), derivatives(1e-5 + 1e-9), atol=1e-7)


def test_the_inverse_gaussian_agrees_with_its_closed_form_in_wrights_omega():
    theta = 1.7
    y = theta * wrightomega(HAZARDS + 1 / theta - np.log(theta))
    exposure = LAWS["inverse_gaussian"].case_exposure(HAZARDS, theta)
    assert_allclose(exposure, (y**2 - 1) / (2 * theta), atol=1e-12)


@laws
@pytest.mark.parametrize("theta", [0.004, 0.006, 0.5, 3])
def test_kendalls_tau_is_oakes_integral(law, theta):
    phi = TRANSFORMS[law.name](theta)
    integral, _ = quad(lambda s: s * phi(s, 0) * phi(s, 2), 0, np.inf)
    assert law.kendall_tau(theta) == pytest.approx(4 * integral - 1, abs=1e-6)


@laws
def test_draws_have_the_laws_transform(law):
    escaping = np.exp(-0.8 * law.draw(np.random.default_rng(0), 2.0, 200_000))
    error = escaping.std() / np.sqrt(len(escaping))
    assert escaping.mean() == pytest.approx(TRANSFORMS[law.name](2.0)(0.8, 0), abs=4 * error)
