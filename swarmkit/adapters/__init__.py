"""Our strategies behind other libraries' interfaces: see the modules `scipy`, `optuna` and `gest`."""
