"""The frailty model with time since onset, fitted by maximum likelihood, and its rival."""
