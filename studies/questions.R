# Rscript questions.R STUDY FOLDER: prints the peer's p-values for one study of questions.py.
suppressMessages({library(limma); library(edgeR)})
study <- commandArgs(TRUE)[1]
setwd(commandArgs(TRUE)[2])
fitted <- function(counts, design) {
  counts <- calcNormFactors(DGEList(counts[filterByExpr(counts, design), ]))
  lmFit(cpm(counts, log = TRUE), design)
}
if (study == "mammary") {
  sheet <- read.delim("targets.txt")
  counts <- read.delim("GSE60450_Lactation-GenewiseCounts.txt", row.names = 1)[, sheet$FileName]
  p <- topTable(eBayes(fitted(counts, model.matrix(~ CellType * Status, sheet)), trend = TRUE), 5:6, Inf)$P.Value
} else if (study == "airway") {
  sheet <- read.csv("airway_metadata.csv", row.names = 1)
  counts <- read.csv("airway_rawcounts.csv", row.names = 1)[, rownames(sheet)]
  p <- treat(fitted(counts, model.matrix(~ dex + celltype, sheet)), lfc = 0.585, trend = TRUE)$p.value[, 2]
} else {
  values <- read.csv("values.csv", row.names = 1)
  sheet <- read.delim("samples.tsv", row.names = 1)[rownames(values), ]
  p <- sapply(values, function(y) {
    model <- lmerTest::lmer(y ~ dysbiosis_binary + antibiotics + diagnosis + age + (1 | subject), cbind(y, sheet))
    coef(summary(model))[2, 5]
  })
}
write.csv(data.frame(p), row.names = FALSE)
