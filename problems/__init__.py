"""The built-in problems. Get one by name with `swarmkit.get_problem`; `power` has the OPF's interface."""
