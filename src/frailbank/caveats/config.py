"""Warnings about a study's config, most of them from `frailbank check`."""

from frailbank.caveats.kinds import warning

FILES_NOT_CHECKED = warning(
    "The input files were not checked. Correct the problems at the top level of the config first."
)
# A caution is worded when the config is read, since it reaches the run as text, in a rule's params.
CAUTION = warning("{problem}")
EMPTY_ENTRY = (
    "{key}.{name} is empty, so it is ignored. Give it a definition, or delete it. An empty entry "
    "only serves to remove one that is inherited."
)
NO_WITHDRAWALS = warning("inputs.withdrawals is not given, so nobody will be removed.")
NO_CENSOR_DATE = warning("{problem} The run stops if anyone was recruited there.")
OTHER_APPLICATION = warning(
    "Most of the first participants in {path} are not in the genotype files. Unless those files "
    "hold a subset, they come from another application, which has other ids."
)
