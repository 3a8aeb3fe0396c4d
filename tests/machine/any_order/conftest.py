import pytest

pytest.register_assert_rewrite("machine.any_order.pair")
