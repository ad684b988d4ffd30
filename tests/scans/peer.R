# coxph on each exposure of the table d, in transitions 12 and 23, with its likelihood ratio.
healthy <- transform(d, start = entry, stop = ifelse(is.na(onset), exit, onset), event = !is.na(onset))
ill <- transform(d[!is.na(d$onset), ], start = pmax(entry, onset) - onset, stop = exit - onset, event = died)
ill <- survSplit(ill, cut = c(1, 5), start = "start", end = "stop", event = "event", episode = "band")
ill <- transform(ill, start = start + onset, stop = stop + onset)
for (rows in list(healthy[healthy$start < healthy$stop, ], ill)) {
  for (name in grep("^x", names(d), value = TRUE)) {
    own <- rows[!is.na(rows[[name]]), ]
    x <- if (name == "x_levels") outer(own[[name]], 1:2, "==") + 0 else cbind(own[[name]])
    z <- cbind(own$a, own$b, if (!is.null(own$band)) outer(own$band, 1:2, "=="))
    cox <- function(columns) coxph(Surv(own$start, own$stop, own$event) ~ columns, ties = "breslow")
    fit <- cox(cbind(x, z))
    for (k in seq_len(ncol(x))) {
      se <- sqrt(vcov(fit)[k, k])
      tests <- c((coef(fit)[k] / se)^2, 2 * (fit$loglik[2] - cox(cbind(x[, -k], z))$loglik[2]))
      cat(length(unique(own$id)), fit$nevent, coef(fit)[k], se, pchisq(tests, 1, lower.tail = FALSE), "\n")
    }
  }
}
