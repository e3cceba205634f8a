# Rscript pathways.R FOLDER GENES LEAST: limma's tests of the sets in FOLDER/sets, on each matrix of counts in FOLDER/values,
# for the last column of FOLDER/design. Writes FOLDER/p: for each matrix the p-values of camera, fry and shuffled genes.
suppressMessages({library(limma); library(edgeR)})
given <- commandArgs(TRUE)
design <- as.matrix(read.table(file.path(given[1], "design")))
genes <- as.integer(given[2])
sets <- lapply(strsplit(readLines(file.path(given[1], "sets")), " "), as.integer)
names(sets) <- seq_along(sets)
values <- file(file.path(given[1], "values"), "rb")
out <- file(file.path(given[1], "p"), "wb")
while (length(x <- readBin(values, "double", genes * nrow(design)))) {
  x <- matrix(x, genes)
  keep <- filterByExpr(x, group = design[, ncol(design)])
  y <- cpm(calcNormFactors(DGEList(x[keep, ])), log = TRUE)
  index <- lapply(sets, function(own) cumsum(keep)[own[keep[own]]])
  index <- index[lengths(index) >= as.integer(given[3]) & lengths(index) <= 500]
  t <- eBayes(lmFit(y, design), trend = TRUE)$t[, ncol(design)]
  tables <- list(
    camera(y, index, design, trend.var = TRUE, sort = FALSE),
    fry(y, index, design, sort = FALSE),
    cameraPR(t, index, inter.gene.cor = 0, sort = FALSE)
  )
  for (table in tables) writeBin(table$PValue[match(names(sets), rownames(table))], out)
}
close(out)
