# Every figure of test_against_r.py, from survival alone, in the order of the tables' rows.
d$id <- seq_len(nrow(d))
d$died <- d$died == "true"
d$obese <- factor(d$bmi >= 30)
d$smoking <- factor(d$smoking, c("never", "previous", "current"))
d$bmi_band <- cut(d$bmi, c(-Inf, 22, 25, 30, Inf), right = FALSE)
d$bmi_band_trend <- ave(d$bmi, d$bmi_band, FUN = median)
d$smoking_trend <- as.integer(d$smoking)
d$sex <- factor(d$sex)
knots <- quantile(d$bmi, c(0.05, 0.35, 0.65, 0.95))
curve <- function(x) splines::ns(x, knots = knots[2:3], Boundary.knots = knots[c(1, 4)])
d$bmi_curve <- curve(d$bmi)
d$per_5 <- d$bmi / 5

healthy <- is.na(d$onset_age)
d$start <- if (transition == "23") pmax(d$entry_age, d$onset_age) else d$entry_age
d$stop <- if (transition == "23") d$exit_age else ifelse(healthy, d$exit_age, d$onset_age)
d$event <- switch(transition, "12" = !healthy, "13" = healthy & d$died, "23" = d$died)
rows <- people <- d[which(d$start < d$stop), ]
if (transition == "23") {
  end <- round(people$onset_age + 2, 1)
  rows <- rbind(
    transform(people, early = 1, event = event & stop <= end, stop = pmin(stop, end)),
    transform(people, early = 0, start = pmax(start, end))
  )
  rows <- rows[rows$start < rows$stop, ]
  rows$bmi_curve <- curve(rows$bmi)
}
rows$bmi_band <- relevel(rows$bmi_band, "[22,25)")

cox <- function(terms, data = rows) {
  terms <- c(terms, "strata(centre)", if (transition == "23") "early")
  model <- reformulate(terms, quote(Surv(start, stop, event)))
  coxph(model, data, ties = "breslow", model = TRUE)
}
own <- function(fit, pattern) grep(pattern, names(coef(fit)))
ratio <- function(fit, weights) {
  b <- sum(weights * coef(fit))
  se <- sqrt(drop(weights %*% vcov(fit) %*% weights))
  c(exp(b + c(0, -1, 1) * qnorm(0.975) * se), 2 * pnorm(-abs(b / se)))
}
wald <- function(fit, j) {
  statistic <- sum(coef(fit)[j] * solve(vcov(fit)[j, j], coef(fit)[j]))
  c(statistic, length(j), pchisq(statistic, length(j), lower.tail = FALSE))
}
counts <- function(x) c(nrow(x), sum(x$event), sum(x$stop - x$start))
effects_of <- function(fit, name, among) {
  if (name == "bmi_curve") return(counts(among))
  if (name == "per_5") return(c(counts(among), ratio(fit, names(coef(fit)) == name)))
  unlist(lapply(levels(among[[name]]), function(level) {
    term <- names(coef(fit)) == paste0(name, level)
    c(counts(among[among[[name]] == level, ]), if (any(term)) ratio(fit, term) else 1)
  }))
}

effects <- tests <- dose <- joint <- added <- c()
for (name in c("smoking", "per_5", "bmi_curve", "bmi_band", "obese")) {
  full <- c("sex", "score", "sex:score", if (name == "smoking") "bmi")
  for (covariates in list("sex", full)) {
    fit <- cox(c(name, covariates))
    effects <- c(effects, effects_of(fit, name, people))
    tests <- c(tests, wald(fit, own(fit, name)))
    if (name == "bmi_curve") {
      bends <- cox(c("bmi", "I(bmi_curve[, 1:2])", covariates))
      tests <- c(tests, wald(bends, 2:3))
    }
    if (name %in% c("smoking", "bmi_band")) {
      tests <- c(tests, wald(cox(c(paste0(name, "_trend"), covariates)), 1))
    }
  }
  for (value in if (name == "bmi_curve") values) {
    change <- c(curve(value) - curve(median(d$bmi)), rep(0, length(coef(fit)) - 3))
    dose <- c(dose, ratio(fit, change)[1:3])
  }
  without <- cox(full)
  both <- concordance(without, fit, cluster = rows$id)
  se <- sqrt(drop(c(-1, 1) %*% vcov(both) %*% c(-1, 1)))
  added <- c(added, coef(both), diff(coef(both)) + c(0, -1, 1) * qnorm(0.975) * se)

  for (by in c("sex", "centre")) {
    for (group in if (name != "bmi_curve") sort(unique(rows[[by]]))) {
      covariates <- if (by == "sex") setdiff(full, c("sex", "sex:score")) else full
      within <- cox(c(name, covariates), rows[rows[[by]] == group, ])
      effects <- c(effects, effects_of(within, name, people[people[[by]] == group, ]))
    }
    rows$x <- model.matrix(reformulate(name), rows)[, -1]
    rows$g <- model.matrix(reformulate(by), rows)[, -1]
    products <- cox(c(name, full, "x:g"))
    tests <- c(tests, wald(products, own(products, "^x.*:g")))
  }

  if (is.factor(rows[[name]])) {
    # From the product terms, which is not how frailbank writes this model.
    product <- cox(c(paste(name, "* sex"), setdiff(full, c("sex", "sex:score"))))
    terms <- names(coef(product))
    for (group in levels(rows$sex)) for (level in levels(people[[name]])) {
      x <- terms == paste0(name, level)
      g <- terms == paste0("sex", group)
      both <- x + g + (terms == paste0(name, level, ":sex", group))
      cell <- people[people$sex == group & people[[name]] == level, ]
      joint <- c(joint, counts(cell)[1:2], if (any(both > 0)) ratio(product, both)[1:3] else 1)
      if (any(x) && any(g)) {
        hr <- exp(cbind(both, x, g) |> crossprod(coef(product))) * c(1, -1, -1)
        slope <- drop(cbind(both, x, g) %*% hr)
        se <- sqrt(drop(slope %*% vcov(product) %*% slope))
        joint <- c(joint, sum(hr) + 1 + c(0, -1, 1) * qnorm(0.975) * se)
      }
    }
  }
}
cat(effects, tests, dose, joint, added)
