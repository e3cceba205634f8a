# Written by `make reference`.
$schema: https://json-schema.org/draft/2020-12/schema
$defs:
  AnalysisConfig:
    additionalProperties: false
    properties:
      outcome:
        anyOf:
        - anyOf:
          - type: array
            items: &id001
              type:
              - string
              - number
          - *id001
        - type: 'null'
        default: null
        description: The outcome column. Left out for one-sample tests; `[time, event]` for `cox`.
        title: Outcome
      outcomes:
        anyOf:
        - anyOf:
          - type: array
            items: &id002
              type:
              - string
              - number
          - *id002
        - type: 'null'
        default: null
        description: 'Several outcomes, in place of `outcome`: columns, a pattern such as `IC50_*`, or a file. In Python also
          a DataFrame. Each is a number or two groups. All pairs of feature and outcome are one family.'
        title: Outcomes
      covariates:
        anyOf:
        - anyOf:
          - type: array
            items: &id003
              type:
              - string
              - number
          - *id003
        - type: 'null'
        default: null
        description: Columns to adjust for. In a config or command, `*` stands for all that are otherwise unused.
        title: Covariates
      blocks:
        anyOf:
        - anyOf:
          - type: array
            items: &id004
              type:
              - string
              - number
          - *id004
        - type: 'null'
        default: null
        description: Pairs, blocks or strata. Samples are resampled within them.
        title: Blocks
      subjects:
        anyOf:
        - anyOf:
          - type: array
            items: &id005
              type:
              - string
              - number
          - *id005
        - type: 'null'
        default: null
        description: Whom each sample comes from, for repeated measures or single cells. A subject's samples are joined into
          one, or into one for each value of the outcome.
        title: Subjects
      weights:
        anyOf:
        - type:
          - string
          - number
        - type: 'null'
        default: null
        description: A column of sample weights.
        title: Weights
      frequency:
        anyOf:
        - type:
          - string
          - number
        - type: 'null'
        default: null
        description: A column that says how many subjects each row stands for.
        title: Frequency
      orientation:
        anyOf:
        - enum:
          - samples-in-rows
          - samples-in-columns
          type:
          - string
          - number
        - type: 'null'
        default: null
        description: How a matrix lies. Follows from the sample IDs when left out.
        title: Orientation
      sheet:
        anyOf:
        - type:
          - string
          - number
        - type: 'null'
        default: null
        description: The sheet of a features workbook. The first when left out.
        title: Sheet
      feature_id_column:
        anyOf:
        - type:
          - string
          - number
        - type: 'null'
        default: null
        description: The features file's column of feature IDs, such as `gene_name`. Recognised when left out.
        title: Feature Id Column
      baseline:
        default: most-common
        description: 'The codon call that is coded 0: the most common among the samples analysed, or the consensus (from `consensus`,
          `reference`, or the table''s own marks).'
        enum:
        - most-common
        - consensus
        title: Baseline
        type:
        - string
        - number
      consensus:
        anyOf:
        - type:
          - string
          - number
        - additionalProperties:
            type:
            - string
            - number
          type: object
        - type: 'null'
        default: null
        description: 'Consensus amino acids, from position 1 on; by gene if there are several. With `baseline: consensus`
          they are coded 0. HIVDB tables mark their own consensus with `-`.'
        title: Consensus
      mixtures:
        default: mutant
        description: How a mixture of amino acids counts.
        enum:
        - mutant
        - missing
        title: Mixtures
        type:
        - string
        - number
      per_mutation:
        default: false
        description: One feature per mutation (`P90M`), not per position.
        title: Per Mutation
        type: boolean
      positions:
        anyOf:
        - anyOf:
          - type: array
            items: &id006
              type:
              - string
              - number
          - *id006
        - type: 'null'
        default: null
        description: Positions to keep, such as `[10-50, 90]` or `[pr4-99, rt38-223]`. All when left out.
        title: Positions
      sequence_type:
        anyOf:
        - enum:
          - nucleotides
          - amino-acids
          type:
          - string
          - number
        - type: 'null'
        default: null
        description: What an alignment holds. Recognised when left out.
        title: Sequence Type
      compare:
        default: amino-acids
        description: What is compared in a nucleotide alignment. `nucleotides` tests each site.
        enum:
        - amino-acids
        - codons
        - nucleotides
        title: Compare
        type:
        - string
        - number
      frame:
        anyOf:
        - enum:
          - 1
          - 2
          - 3
          type: integer
        - additionalProperties:
            enum:
            - 1
            - 2
            - 3
            type: integer
          type: object
        - type: 'null'
        default: null
        description: The column at which the first codon starts; by gene if there are several. 1 when left out, unless that
          frame is full of stops.
        title: Frame
      first_position:
        anyOf:
        - type: integer
        - additionalProperties:
            type: integer
          type: object
        default: 1
        description: The number of an alignment's first codon; by gene if there are several.
        title: First Position
      reference:
        anyOf:
        - type:
          - string
          - number
        - additionalProperties:
            type:
            - string
            - number
          type: object
        - type: 'null'
        default: null
        description: The name of a sequence in the alignment that numbers the positions and serves as the consensus; by gene
          if there are several. It is not a sample.
        title: Reference
      gaps:
        default: deletion
        description: How a gap inside a sequence counts. Gaps at its ends are always missing.
        enum:
        - deletion
        - missing
        title: Gaps
        type:
        - string
        - number
      coding:
        default: additive
        description: Genotypes as 0, 1, 2 copies of the allele; or 1 for any copy; or 1 for two copies.
        enum:
        - additive
        - dominant
        - recessive
        title: Coding
        type:
        - string
        - number
      allele:
        default: listed
        description: 'The allele that is counted: the one listed (A1 in a .bim, ALT in a VCF), or the rarer one among all
          the file''s samples.'
        enum:
        - listed
        - minor
        title: Allele
        type:
        - string
        - number
      layer:
        anyOf:
        - type:
          - string
          - number
        - type: 'null'
        default: null
        description: 'The layer of an AnnData file, or `raw`. When left out: `X`, but raw counts if `test: auto` is to add
          up the cells of `subjects`.'
        title: Layer
      value_column:
        anyOf:
        - type:
          - string
          - number
        - type: 'null'
        default: null
        description: The column of values in a long table, such as `NPX`, or what each sample's column is called in a protein
          table, such as `iBAQ`. Recognised when left out.
        title: Value Column
      sample_column:
        anyOf:
        - type:
          - string
          - number
        - type: 'null'
        default: null
        description: The column of sample IDs in a long table. Recognised when left out.
        title: Sample Column
      count_column:
        anyOf:
        - type:
          - string
          - number
        - type: 'null'
        default: null
        description: The column to read from one file for each sample, such as `TPM`; for STAR, `unstranded`, `forward` or
          `reverse`. The counts when left out.
        title: Count Column
      dosages:
        anyOf:
        - type: boolean
        - type: 'null'
        default: null
        description: Read dosages (a VCF's DS field) in place of called genotypes. When left out, a .pgen gives its dosages
          for the additive coding, and a VCF only if it has no GT field.
        title: Dosages
      missing_values:
        anyOf:
        - anyOf:
          - type: array
            items: &id007
              type:
              - string
              - number
          - *id007
        - type: 'null'
        default: null
        description: Codes that stand for a missing value, such as `-999` or `n.d.`, in the features and in the sample sheet.
          0 applies to the features alone.
        title: Missing Values
      format:
        anyOf:
        - type: string
          enum:
          - counts
          - fam
          - pgen
          - plink
          - raw
          - traw
          - bed
          - anndata
          - long-parquet
          - parquet
          - vcf
          - nexus
          - clustal
          - gct
          - geo
          - cls
          - kmers
          - pangenome
          - fasta
          - phylip
          - proteins
          - long
          - hivdb
          - mutations
          - matrix
        - type: 'null'
        default: null
        description: The format of the features file. Recognised when left out.
        title: Format
      features:
        anyOf:
        - type:
          - string
          - number
        - additionalProperties:
            type:
            - string
            - number
          type: object
        description: 'The features file: a path or URL. For several genes, a file for each prefix: `{pr: pr.fasta, rt: rt.fasta}`.
          For a file of counts for each sample, a pattern: `counts/*.txt`.'
        title: Features
      samples:
        anyOf:
        - type:
          - string
          - number
        - anyOf:
          - type: array
            items: &id008
              type:
              - string
              - number
          - *id008
        - type: 'null'
        default: null
        description: 'The sample sheet: a path or URL, or a list of sheets to join by ID. Left out when the features file
          carries the outcome.'
        title: Samples
      kinship:
        anyOf:
        - type:
          - string
          - number
        - type: 'null'
        default: null
        description: '`mixed`: a file with the samples'' kinship matrix, as GEMMA, PLINK or GCTA write it. It comes from the
          features when left out.'
        title: Kinship
      file_column:
        anyOf:
        - type:
          - string
          - number
        - type: 'null'
        default: null
        description: The sample sheet's column with each sample's file of counts. `features` is then their folder.
        title: File Column
      samples_sheet:
        anyOf:
        - type:
          - string
          - number
        - type: 'null'
        default: null
        description: The sheet of a samples workbook. The first when left out.
        title: Samples Sheet
      id_column:
        anyOf:
        - type:
          - string
          - number
        - type: 'null'
        default: null
        description: The sample sheet's column of IDs. Recognised when left out.
        title: Id Column
      subset:
        anyOf:
        - additionalProperties:
            anyOf:
            - type: array
              items: &id009
                type:
                - string
                - number
            - *id009
          type: object
        - type: 'null'
        default: null
        description: 'Keep only samples with one of these values in each column: `{subtype: [B, C]}`.'
        title: Subset
      formula:
        anyOf:
        - type:
          - string
          - number
        - type: 'null'
        default: null
        description: The model of each feature, such as `~ batch + type * status`, in place of `outcome`. In Python its columns
          come from the second argument.
        title: Formula
      terms:
        anyOf:
        - anyOf:
          - type: array
            items: &id010
              type:
              - string
              - number
          - *id010
        - type: 'null'
        default: null
        description: The terms of `formula` that are tested, as one family. Its last when left out.
        title: Terms
      data_kind:
        anyOf:
        - type: string
          enum:
          - values
          - counts
          - intensities
          - abundances
          - fractions
          - genotypes
          - binary
          - codons
        - type: 'null'
        default: null
        description: 'What the features are: `values`, `intensities`, `counts`, `abundances`, `fractions`, `genotypes`, `binary`
          or `codons`. It decides how `test: auto` prepares and tests them, and is recognised from the file and the values
          when left out.'
        title: Data Kind
      transform:
        anyOf:
        - enum:
          - log
          - log2
          - log10
          - log1p
          - rank
          type:
          - string
          - number
        - type: 'null'
        default: null
        description: A transform of the outcome. Samples whose outcome has no logarithm are named and left out.
        title: Transform
      levels:
        anyOf:
        - anyOf:
          - type: array
            items: &id011
              type:
              - string
              - number
          - *id011
        - type: 'null'
        default: null
        description: The outcome's groups, in order; samples in other groups are left out. Sorted when left out. An estimate
          is the second level minus the first.
        title: Levels
      exclude:
        anyOf:
        - anyOf:
          - type: array
            items: &id012
              type:
              - string
              - number
          - *id012
        - type: 'null'
        default: null
        description: The IDs of samples to leave out.
        title: Exclude
      rank:
        anyOf:
        - enum:
          - kingdom
          - phylum
          - class
          - order
          - family
          - genus
          - species
          - strain
          - totals
          type:
          - string
          - number
        - type: 'null'
        default: null
        description: 'Of features that are nested, as in MetaPhlAn''s tables, keep this rank. `totals` keeps the rows that
          are no part of another, as for HUMAnN. `test: auto` takes the species if there are any.'
        title: Rank
      thin:
        anyOf:
        - type: boolean
        - type: 'null'
        default: null
        description: 'For counts: drop reads at random from the deeper libraries, until depth no longer goes with the outcome.
          It follows `seed`. `test: auto` does so where the difference would give false findings.'
        title: Thin
      min_count:
        anyOf:
        - ge: 0
          type: number
        - type: 'null'
        default: null
        description: 'For counts: keep the features with at least this many reads in as many samples as the smallest group
          has, or in half of the samples if there are no groups.'
        title: Min Count
      keep_on_off:
        anyOf:
        - type: boolean
        - type: 'null'
        default: null
        description: '`min_count` also keeps a feature that has twice that many reads in 70% as many samples, such as one
          that is on in most of one group. `test: auto` sets it where it chooses `min_count`.'
        title: Keep On Off
      min_prevalence:
        anyOf:
        - ge: 0
          le: 1
          type: number
        - type: 'null'
        default: null
        description: 'Keep the features that are above 0 in at least this share of the samples. `test: auto` takes 0.1 for
          abundances.'
        title: Min Prevalence
      normalize:
        anyOf:
        - enum:
          - tmm
          - median-ratio
          - cpm
          - median
          - composition
          - false
        - type: 'null'
        default: null
        description: 'For counts: take log2 counts per million, with library sizes that are scaled by the trimmed mean of
          M values (`tmm`), by the `median-ratio`, or not at all (`cpm`). For intensities: `median` takes each sample''s typical
          deviation off the logarithms. For abundances: `composition` scales by the taxa that a sample has, fills the zeros
          and takes log2. `false` keeps `test: auto` from normalizing.'
        title: Normalize
      slopes:
        anyOf:
        - type: boolean
        - type: 'null'
        default: null
        description: 'With `subjects`: reduce each to its own slope in time, or its change between visits. When left out,
          that is done for a term such as `arm:time`, and for a few subjects whose trends differ.'
        title: Slopes
      common_limit:
        anyOf:
        - type: boolean
        - type: 'null'
        default: null
        description: 'For scaled intensities with gaps: make the values missing that the weakest samples could hardly have
          detected. `test: auto` does so where the limit of detection goes with the outcome.'
        title: Common Limit
      controls:
        anyOf:
        - anyOf:
          - type: array
            items: &id013
              type:
              - string
              - number
          - *id013
        - type: 'null'
        default: null
        description: 'Features that are known not to change, such as spike-ins: IDs, or patterns such as `ERCC-*`. They alone
          put the samples on one scale, and are not tested.'
        title: Controls
      recentre:
        anyOf:
        - type: boolean
        - type: 'null'
        default: null
        description: 'Take the centre of the effects that look null off all effects. `test: auto` does so after `normalize`,
          where the changes go mostly one way.'
        title: Recentre
      select:
        anyOf:
        - anyOf:
          - type: array
            items: &id014
              type:
              - string
              - number
          - *id014
        - type: 'null'
        default: null
        description: The IDs of the features to keep. All when left out.
        title: Select
      feature_transform:
        anyOf:
        - enum:
          - log
          - log2
          - log10
          - log1p
          - logit
          - rank
          type:
          - string
          - number
        - type: 'null'
        default: null
        description: A transform of each feature, made before the filters. Values that have no logarithm are counted and become
          missing. `logit` takes fractions or percentages. `rank` ranks the samples, with ties averaged.
        title: Feature Transform
      max_missing:
        default: 1
        description: Drop features missing in a larger share of the samples.
        maximum: 1
        minimum: 0
        title: Max Missing
        type: number
      min_variance:
        default: 0
        description: Drop features whose sample variance is below this.
        minimum: 0
        title: Min Variance
        type: number
      min_carriers:
        default: 0
        description: Drop features with fewer samples than this that differ from the most common value.
        minimum: 0
        title: Min Carriers
        type: integer
      min_maf:
        anyOf:
        - ge: 0
          le: 0.5
          type: number
        - type: 'null'
        default: null
        description: Drop variants whose minor allele frequency among the samples is below this.
        title: Min Maf
      impute:
        anyOf:
        - enum:
          - mean
          - false
        - type: 'null'
        default: null
        description: '`mean` puts each feature''s mean in place of its missing values. When left out: `mean` for `logistic`
          and `mixed`, and otherwise `false`.'
        title: Impute
      principal_components:
        anyOf:
        - ge: 0
          type: integer
        - type: 'null'
        default: null
        description: Add this many principal components of the features to the covariates.
        title: Principal Components
      given:
        anyOf:
        - anyOf:
          - type: array
            items: &id015
              type:
              - string
              - number
          - *id015
        - type: 'null'
        default: null
        description: Features to adjust for, such as a lead variant or `L90M`; or `all`, to test each feature beside all the
          others.
        title: Given
      window:
        anyOf:
        - ge: 0
          le: 10000000000
          type: integer
        - type: 'null'
        default: null
        description: 'Map cis-QTL: test each of the `outcomes`, from a BED file, against the variants within this many bases
          of it.'
        title: Window
      contrasts:
        anyOf:
        - type:
          - string
          - number
        - anyOf:
          - type: array
            items: &id016
              type: number
          - *id016
        - anyOf:
          - type: array
            items: &id018
              anyOf:
              - anyOf:
                - type: array
                  items: &id017
                    type: number
                - *id017
              - type:
                - string
                - number
          - *id018
        - additionalProperties:
            anyOf:
            - anyOf:
              - type: array
                items: &id019
                  type: number
              - *id019
            - type:
              - string
              - number
          type: object
        - type: 'null'
        default: null
        description: 'Comparisons of the groups, as text (`treated - control`, `(a + b)/2 - c`), or `pairwise`, or as a coefficient
          for each group in their order. Give one, a list, or names with theirs. All contrasts of all features are one family.
          When left out: the trend 0, 1, 2, ..., or for `fisher` and `t_moderated` each later group minus the first.'
        title: Contrasts
      feature_tests:
        anyOf:
        - additionalProperties:
            anyOf:
            - type: array
              items: &id020
                type:
                - string
                - number
            - *id020
          type: object
        - type: 'null'
        default: null
        description: 'Features that get another test than `test`, in the same family, such as `{t_contrast: [weight, age]}`.
          For the tests of contrasts only.'
        title: Feature Tests
      exact:
        anyOf:
        - type: boolean
        - ge: 0
          type: integer
        - type: 'null'
        default: null
        description: '`cochran_armitage` and `peto`: `true` for exact p-values, or a number to treat a stratum exactly when
          at most that many of its samples differ from its most common value.'
        title: Exact
      continuity:
        anyOf:
        - ge: 0
          type: number
        - type: 'null'
        default: null
        description: '`cochran_armitage` and `peto`: the continuity correction of the normal approximation, in units of the
          trend score. 0 when left out, or half the score''s step if `exact` is a number and there are no strata.'
        title: Continuity
      trend_variance:
        default: hypergeometric
        description: '`cochran_armitage` and `peto`: the variance of the trend score.'
        enum:
        - hypergeometric
        - binomial
        title: Trend Variance
        type:
        - string
        - number
      t_variance:
        default: pooled
        description: '`t_contrast`: one variance for all groups and strata, or one for each.'
        enum:
        - pooled
        - satterthwaite
        title: T Variance
        type:
        - string
        - number
      strata_weights:
        default: size
        description: '`t_contrast` and `freeman_tukey`: weigh each stratum by its size, by the harmonic mean of its groups''
          sizes, or equally.'
        enum:
        - size
        - harmonic
        - equal
        title: Strata Weights
        type:
        - string
        - number
      fisher_two_sided:
        default: tails
        description: '`fisher`: add the largest opposite tail that is no larger than the observed one (as PROC MULTTEST),
          or add all tables that are no more probable than the observed one (as R and SciPy).'
        enum:
        - tails
        - probabilities
        title: Fisher Two Sided
        type:
        - string
        - number
      centre:
        anyOf:
        - type: boolean
        - type: 'null'
        default: null
        description: '`t_contrast`: subtract each group''s mean within each stratum before resampling. When left out: true
          for `pooled_bootstrap`, false for `permutation`.'
        title: Centre
      test:
        anyOf:
        - type: string
          enum:
          - t_carriers
          - t_welch
          - t_pooled
          - t_one_sample
          - t_paired
          - f
          - f_block
          - lm_feature
          - lm_outcome
          - t_moderated
          - f_moderated
          - cox
          - correlation
          - function
          - t_contrast
          - cochran_armitage
          - freeman_tukey
          - peto
          - fisher
          - logistic
          - mixed
        - type: 'null'
        default: null
        description: 'The test; or `auto`, which settles it and whatever else is left out; or your own as `module:function`
          or `file.py:function`. When left out: `t_one_sample` without an outcome, `t_welch` for two groups, `t_carriers`
          for 0/1 features and a numeric outcome, and `auto` where none of these applies.'
        title: Test
      alternative:
        default: two-sided
        description: The direction of the alternative hypothesis.
        enum:
        - two-sided
        - greater
        - less
        title: Alternative
        type:
        - string
        - number
      null_value:
        default: 0.0
        description: The estimate's value under the null hypothesis. One for each feature becomes `null_values`.
        title: Null Value
        type: number
      null_values:
        anyOf:
        - additionalProperties:
            type: number
          type: object
        - type: 'null'
        default: null
        description: A `null_value` for each feature, by its ID. For the tests of means and `lm_feature`.
        title: Null Values
      min_effect:
        default: 0.0
        description: 'Test that the estimate lies beyond this, on either side: 0.585 for 1.5-fold in log2.'
        minimum: 0
        title: Min Effect
        type: number
      ranks:
        default: false
        description: Test ranks in place of values, as Wilcoxon, Kruskal-Wallis or Spearman do.
        title: Ranks
        type: boolean
      standardize:
        default: true
        description: With `false`, the statistic is the estimate minus `null_value`, not divided by its error.
        title: Standardize
        type: boolean
      fisher_z:
        default: false
        description: '`correlation`: Fisher''s z as the statistic, in place of t.'
        title: Fisher Z
        type: boolean
      function:
        anyOf:
        - type:
          - string
          - number
        - type: 'null'
        default: null
        description: 'Your own statistic, as `module:function` or `file.py:function`. Sets `test: function`.'
        title: Function
      vectorized:
        default: false
        description: Your own statistic takes many features at once, as the rows of a matrix.
        title: Vectorized
        type: boolean
      resampling:
        anyOf:
        - type: string
          enum:
          - bootstrap
          - studentized_bootstrap
          - permutation
          - rotation
          - sign_flip
          - pooled_bootstrap
          - parametric_bootstrap
          - bayesian_bootstrap
          - gaussian
          - none
        - type: 'null'
        default: null
        description: How resamples are drawn. The test's default when left out.
        title: Resampling
      resamples:
        default: 10000
        description: The number of resamples. Permutations are enumerated when there are no more than this.
        maximum: 10000000
        minimum: 1
        title: Resamples
        type: integer
      seed:
        default: 1
        description: The seed of all random draws.
        minimum: 0
        title: Seed
        type: integer
      scale:
        default: false
        description: Shrink each bootstrap statistic to its null variance, as well as shifting it.
        title: Scale
        type: boolean
      quantile_transform:
        anyOf:
        - type: boolean
        - const: normal
          type:
          - string
          - number
        default: false
        description: Give each bootstrap or `gaussian` statistic the test's own null distribution (t, F or normal), or with
          `normal` the standard normal one, and keep only the dependence between them.
        title: Quantile Transform
      discrete:
        default: true
        description: With exact tests, `bonferroni`, `sidak`, `holm` and `sd_sidak` count only the p-values that each test
          could have given. False gives their ordinary forms.
        title: Discrete
        type: boolean
      true_nulls:
        anyOf:
        - enum:
          - bootstrap
          - decreased_slope
          - kolmogorov_smirnov
          - least_squares
          - lowest_slope
          - mean_difference
          - spline
          type:
          - string
          - number
        - ge: 1
          type: number
        - type: 'null'
        default: null
        description: 'The number of true nulls for the adaptive procedures and `qvalue`, or its estimator. When left out:
          `decreased_slope` for `adaptive_holm` and `adaptive_hochberg`, `lowest_slope` for `adaptive_bh`, and for `qvalue`
          the `spline`, or `bootstrap` where the spline does not level off.'
        title: True Nulls
      true_null_share:
        anyOf:
        - gt: 0
          le: 1
          type: number
        - type: 'null'
        default: null
        description: The proportion of true nulls, in place of `true_nulls`.
        title: True Null Share
      lambdas:
        default:
        - 0.0
        - 0.05
        - 0.1
        - 0.15
        - 0.2
        - 0.25
        - 0.3
        - 0.35
        - 0.4
        - 0.45
        - 0.5
        - 0.55
        - 0.6
        - 0.65
        - 0.7
        - 0.75
        - 0.8
        - 0.85
        - 0.9
        - 0.95
        description: The cut-offs above which the `spline` and `bootstrap` estimators count p-values. A single value is used
          as it is, without a search.
        maxItems: 1000
        minItems: 1
        title: Lambdas
        anyOf:
        - type: array
          items: &id021
            ge: 0
            lt: 1
            type: number
        - *id021
      spline_df:
        default: 3.0
        description: The degrees of freedom of the `spline` estimator.
        minimum: 2
        title: Spline Df
        type: number
      qvalue_positive:
        default: false
        description: '`qvalue` estimates the positive FDR: the FDR given that there is a finding.'
        title: Qvalue Positive
        type: boolean
      qvalue_finite:
        default: false
        description: '`qvalue` takes its finite-sample form: one more p-value is counted above lambda, and none above it is
          a finding.'
        title: Qvalue Finite
        type: boolean
      unrestricted:
        default: false
        description: Let `adaptive_bh` and `qvalue` fall below the raw p-value, as in their papers.
        title: Unrestricted
        type: boolean
      procedures:
        default:
        - sd_maxt
        description: 'The procedures. Each adds a column `p_<procedure>`. When left out, `test: auto` chooses one each for
          the FWER, the TPPFP and the FDR.'
        minItems: 1
        title: Procedures
        anyOf:
        - type: array
          items: &id022
            type: string
            enum:
            - ss_maxt
            - sd_maxt
            - sd_maxt_capped
            - ss_minp
            - sd_minp
            - ss_gfwer_t
            - ss_gfwer_p
            - ss_pcer
            - ss_general_t
            - ss_general_p
            - resampled_fdr
            - resampled_fdr_upper
            - envelope_tppfp
            - maxt_tppfp
            - maxt_tppfp_capped
            - pooled_bh
            - aug_gfwer
            - aug_tppfp
            - aug_fdr_conservative
            - aug_fdr_restricted
            - eb_tppfp
            - eb_fwer
            - eb_gfwer
            - eb_fdr
            - bonferroni
            - sidak
            - holm
            - sd_sidak
            - hochberg
            - hommel
            - fisher_combination
            - stouffer
            - bh
            - by
            - adaptive_holm
            - adaptive_hochberg
            - adaptive_bh
            - qvalue
            - lr_restricted
            - lr_general
        - *id022
      lists:
        anyOf:
        - maxItems: 3
          minItems: 3
          anyOf:
          - type: array
            items: &id023
              type:
              - string
              - number
          - *id023
        - type: 'null'
        default: null
        description: 'Three procedures, for the FWER, the TPPFP and the FDR. They make the nested lists `p_fwer`, `p_tppfp`
          and `p_fdr`. `test: auto` chooses them, unless you name the `procedures`.'
        title: Lists
      alpha:
        default:
        - 0.05
        description: The levels at which findings are counted.
        minItems: 1
        title: Alpha
        anyOf:
        - type: array
          items: &id024
            gt: 0
            lt: 1
            type: number
        - *id024
      q:
        default: 0.1
        description: The proportion of false positives that TPPFP tolerates.
        exclusiveMaximum: 1
        minimum: 0
        title: Q
        type: number
      k:
        default: 5
        description: The number of false positives that gFWER tolerates.
        minimum: 0
        title: K
        type: integer
      augment_from:
        default: ss_maxt
        description: The FWER or gFWER procedure that the augmentations start from.
        title: Augment From
        type: string
        enum:
        - ss_maxt
        - sd_maxt
        - sd_maxt_capped
        - ss_minp
        - sd_minp
        - ss_gfwer_t
        - ss_gfwer_p
        - ss_pcer
        - ss_general_t
        - ss_general_p
        - resampled_fdr
        - resampled_fdr_upper
        - envelope_tppfp
        - maxt_tppfp
        - maxt_tppfp_capped
        - pooled_bh
        - aug_gfwer
        - aug_tppfp
        - aug_fdr_conservative
        - aug_fdr_restricted
        - eb_tppfp
        - eb_fwer
        - eb_gfwer
        - eb_fdr
        - bonferroni
        - sidak
        - holm
        - sd_sidak
        - hochberg
        - hommel
        - fisher_combination
        - stouffer
        - bh
        - by
        - adaptive_holm
        - adaptive_hochberg
        - adaptive_bh
        - qvalue
        - lr_restricted
        - lr_general
      start_k:
        anyOf:
        - ge: 0
          type: integer
        - type: 'null'
        default: null
        description: The `k` of the gFWER procedure that is augmented. `k` itself when left out.
        title: Start K
      minp:
        anyOf:
        - enum:
          - resampled
          - parametric
          type:
          - string
          - number
        - type: 'null'
        default: null
        description: 'The p-values that minP compares: ranks among the resamples, or each test''s own (the default for the
          discrete tests).'
        title: Minp
      marginal:
        default: parametric
        description: 'The p-values that marginal procedures adjust: `p_parametric` or `p_raw`.'
        enum:
        - parametric
        - raw
        title: Marginal
        type:
        - string
        - number
      eb_density:
        anyOf:
        - enum:
          - bootstrap
          - normal
          - observed
          type:
          - string
          - number
        - type: 'null'
        default: null
        description: 'Empirical Bayes: the density f of all statistics. A kernel estimate from the uncentred bootstrap (the
          default with one), a normal fit to it, or a kernel estimate from the observed statistics (the default otherwise).'
        title: Eb Density
      eb_null_density:
        anyOf:
        - enum:
          - normal
          - kernel
          type:
          - string
          - number
        - type: 'null'
        default: null
        description: 'Empirical Bayes: the null density f0. N(0, 1) (the default for t and z statistics), or a kernel estimate
          from the null.'
        title: Eb Null Density
      eb_prior:
        anyOf:
        - enum:
          - conservative
          - adaptive
          - estimated
          type:
          - string
          - number
        - gt: 0
          le: 1
          type: number
        default: conservative
        description: 'Empirical Bayes: the prior share p0 of true nulls. A number, `conservative` (1), `adaptive` (Benjamini
          and Hochberg''s lowest slope, from `p_raw`) or `estimated` (the mean posterior when p0 is 1).'
        title: Eb Prior
      eb_multtest:
        default: false
        description: 'Empirical Bayes: follow multtest''s EBMTP. Both densities default to kernel estimates, taken from absolute
          values; the prior scales the capped posterior; p-values are made monotone from the top down.'
        title: Eb Multtest
        type: boolean
      loss:
        anyOf:
        - type:
          - string
          - number
        - type: 'null'
        default: null
        description: The function of the number of false positives whose mean `ss_general_t` and `ss_general_p` control, as
          `module:function` or `file.py:function`. When left out, that number itself.
        title: Loss
      fdr_beta:
        default: 0.05
        description: '`resampled_fdr` and `resampled_fdr_upper` use the 1 - beta quantile of the null''s findings.'
        gt: 0
        lt: 1
        title: Fdr Beta
        type: number
      cutoffs:
        default: false
        description: 'Add `cutoff_<alpha>`: single-step maxT rejects the statistics that lie beyond it.'
        title: Cutoffs
        type: boolean
      intervals:
        default: false
        description: Add simultaneous confidence intervals, `ci_low_<alpha>` and `ci_high_<alpha>`, and the cut-offs. They
          need a null about the estimates, such as the bootstrap or rotation.
        title: Intervals
        type: boolean
      mcse:
        default: false
        description: 'Add the Monte Carlo standard errors of resampled p-values: `mcse_raw`, `mcse_<procedure>`.'
        title: Mcse
        type: boolean
      smooth_tails:
        default: false
        description: Where no resample reaches a statistic, take `p_raw` from a curve fitted to the null's tail, and say so
          in `note`.
        title: Smooth Tails
        type: boolean
      by:
        anyOf:
        - type:
          - string
          - number
        - type: 'null'
        default: null
        description: A column of the sample sheet. Each of its levels gets an analysis of its own, `<name>.<level>`.
        title: By
      pvalues:
        anyOf:
        - type:
          - string
          - number
        - type: 'null'
        default: null
        description: 'A table of p-values, in place of `features`: a path or URL.'
        title: Pvalues
      column:
        anyOf:
        - type:
          - string
          - number
        - type: 'null'
        default: null
        description: Its p-value column, if the name is not a usual one.
        title: Column
      neglog10:
        anyOf:
        - type: boolean
        - type: 'null'
        default: null
        description: Whether that column holds -log10 p. Follows from its name when left out.
        title: Neglog10
      total_tests:
        anyOf:
        - ge: 1
          le: 1000000000000000
          type: integer
        - type: 'null'
        default: null
        description: The size of the whole family, if the table holds only its smallest p-values.
        title: Total Tests
      shards:
        anyOf:
        - ge: 1
          le: 10000
          type: integer
        - type: 'null'
        default: null
        description: Jobs that share the null. Follows from the size of the data when left out.
        title: Shards
      null_limit_mb:
        default: 512
        description: A null matrix larger than this is not stored; its tiles are computed on demand.
        minimum: 0
        title: Null Limit Mb
        type: number
      title:
        anyOf:
        - type:
          - string
          - number
        - type: 'null'
        default: null
        description: The study's title. Made from the file and the outcome when left out.
        title: Title
      description:
        anyOf:
        - type:
          - string
          - number
        - type: 'null'
        default: null
        description: A sentence on what the data are.
        title: Description
      citation:
        anyOf:
        - type:
          - string
          - number
        - type: 'null'
        default: null
        description: The source of the data, for the report's references.
        title: Citation
      truth:
        anyOf:
        - type:
          - string
          - number
        - type: 'null'
        default: null
        description: 'For synthetic data: a TSV file with the columns `id` and `truth`, shown beside the findings. A finding
          whose truth is `unrelated` is a false one.'
        title: Truth
      report_values:
        default: true
        description: Put each sample's values into the report, for the plot that opens with each row.
        title: Report Values
        type: boolean
      set_null:
        default: competitive
        description: '`competitive` asks whether a set moves more than the other features, and `self-contained` whether it
          moves at all.'
        enum:
        - competitive
        - self-contained
        title: Set Null
        type:
        - string
        - number
      set_size:
        anyOf:
        - maxItems: 2
          minItems: 2
          anyOf:
          - type: array
            items: &id025
              ge: 1
              type: integer
          - *id025
        - type: 'null'
        default: null
        description: 'The least and the most tested features in a set. When left out: 10 and 500, or any size from 2 if most
          members are in sets of under 10, as a screen''s guides are.'
        title: Set Size
      sets:
        anyOf:
        - additionalProperties:
            anyOf:
            - type: array
              items: &id026
                type:
                - string
                - number
            - *id026
          type: object
        - anyOf:
          - type: array
            items: &id027
              type:
              - string
              - number
          - *id027
        - type: 'null'
        default: null
        description: 'Sets of features, such as pathways, to test as wholes: GMT files or tables of two columns, the name
          of a column of the features file, or each set''s members. They get sets.tsv.'
        title: Sets
      calibration:
        anyOf:
        - type: boolean
        - ge: 20
          le: 1000000
          type: integer
        default: false
        description: Rerun the analysis on null data sets made from its own data, and write each procedure's rate of false
          findings to calibration.tsv. `true` for 300 runs, or their number.
        title: Calibration
      exports:
        default: []
        description: 'Further files beside results.tsv: a workbook (`xlsx`), the GWAS Catalog''s table (`gwas_ssf`), the `figures`
          as PDF and SVG, each feature''s summary in the `groups`, a contrast''s terms in the `strata`, the exact null `distributions`,
          the indices of the `resamples`.'
        title: Exports
        anyOf:
        - type: array
          items: &id028
            enum:
            - groups
            - strata
            - distributions
            - resamples
            - xlsx
            - gwas_ssf
            - figures
            type:
            - string
            - number
        - *id028
      time:
        anyOf:
        - type:
          - string
          - number
        - type: 'null'
        default: null
        description: The time of death, for `peto`.
        title: Time
      trend:
        default: true
        description: '`t_moderated` and `f_moderated`: let the prior variance follow the features'' means.'
        title: Trend
        type: boolean
      spread:
        anyOf:
        - enum:
          - pooled
          - by-group
          type:
          - string
          - number
        - type: 'null'
        default: null
        description: '`t_moderated` and `f_moderated`: one variance for all groups, or one for each, which borrows from the
          others. When left out: `pooled`, unless `test: auto` finds that the groups need their own.'
        title: Spread
      presence:
        anyOf:
        - type: boolean
        - type: 'null'
        default: null
        description: '`t_moderated` and `f_moderated`: test a feature that is found in most of one group and hardly in another
          for that. `test: auto` does so for intensities.'
        title: Presence
      covariate_df:
        anyOf:
        - type: boolean
        - type: 'null'
        default: null
        description: '`logistic`: allow for the degrees of freedom that the covariates use up, which otherwise inflate the
          scores. `test: auto` does so with fewer than 50 samples for each covariate.'
        title: Covariate Df
      leave_out_chromosome:
        anyOf:
        - type: boolean
        - type: 'null'
        default: null
        description: '`mixed`: leave the tested chromosome out of the kinship. When left out: true if the kinship comes from
          features on several chromosomes, and 1,000 or 40% of them lie outside the largest.'
        title: Leave Out Chromosome
    title: AnalysisConfig
    type: object
    oneOf:
    - required:
      - features
    - required:
      - pvalues
  PaperTables:
    additionalProperties: false
    properties:
      runs:
        default: 1000
        description: Runs of each scenario; the paper has 1,000.
        maximum: 10000000
        minimum: 2
        title: Runs
        type: integer
      seed:
        default: 1
        description: The seed of all random draws.
        minimum: 0
        title: Seed
        type: integer
      shards:
        default: 2
        description: Jobs that share the runs. Never changes a result.
        maximum: 10000
        minimum: 1
        title: Shards
        type: integer
    title: PaperTables
    type: object
  Simulation:
    additionalProperties: false
    description: A grid of scenarios, and the analysis that is run on each.
    properties:
      data:
        default:
        - statistics
        description: 'What is drawn: Gaussian `statistics` with their exact null, or whole data sets whose features are `normal`,
          `skewed` (lognormal), `heavy-tailed` (t with 3 degrees of freedom) or `sparse-binary`.'
        minItems: 1
        title: Data
        anyOf:
        - type: array
          items: &id029
            enum:
            - statistics
            - normal
            - skewed
            - heavy-tailed
            - sparse-binary
            type:
            - string
            - number
        - *id029
      hypotheses:
        default:
        - 100
        description: The number of features.
        minItems: 1
        title: Hypotheses
        anyOf:
        - type: array
          items: &id030
            ge: 1
            type: integer
        - *id030
      null_fraction:
        default:
        - 0.9
        description: The share of the features that have no effect.
        minItems: 1
        title: Null Fraction
        anyOf:
        - type: array
          items: &id031
            ge: 0
            le: 1
            type: number
        - *id031
      shift:
        default:
        - 3.0
        description: The effect of the other features, in standard errors.
        minItems: 1
        title: Shift
        anyOf:
        - type: array
          items: &id032
            type: number
        - *id032
      correlation:
        default:
        - independent
        description: 'Which features are correlated: none, `neighbours` only, all by distance (`ar1`), those within `blocks`,
          or all pairs (`equal`).'
        minItems: 1
        title: Correlation
        anyOf:
        - type: array
          items: &id033
            enum:
            - independent
            - neighbours
            - ar1
            - blocks
            - equal
            type:
            - string
            - number
        - *id033
      rho:
        default:
        - 0.5
        description: The strength of that correlation; at most 0.5 for `neighbours`.
        minItems: 1
        title: Rho
        anyOf:
        - type: array
          items: &id034
            ge: 0
            lt: 1
            type: number
        - *id034
      block_size:
        default:
        - 10
        description: 'The features in one block, for `correlation: blocks`.'
        minItems: 1
        title: Block Size
        anyOf:
        - type: array
          items: &id035
            ge: 1
            type: integer
        - *id035
      mixture:
        default:
        - estimated
        description: 'Empirical Bayes: the density of all statistics is `estimated`, as in a real analysis, or `known`, as
          in the paper''s simulations (for `data: statistics` only).'
        minItems: 1
        title: Mixture
        anyOf:
        - type: array
          items: &id036
            enum:
            - estimated
            - known
            type:
            - string
            - number
        - *id036
      samples:
        default:
        - 20
        description: 'Data sets: the samples in each group, or in all where the test has no groups.'
        minItems: 1
        title: Samples
        anyOf:
        - type: array
          items: &id037
            ge: 2
            type: integer
        - *id037
      size_ratio:
        default:
        - 1.0
        description: 'Data sets with groups: the later groups are this many times as large as the first.'
        minItems: 1
        title: Size Ratio
        anyOf:
        - type: array
          items: &id038
            ge: 1
            type: number
        - *id038
      spread_ratio:
        default:
        - 1.0
        description: 'Data sets with groups: the first group''s standard deviation, when the others'' is 1.'
        minItems: 1
        title: Spread Ratio
        anyOf:
        - type: array
          items: &id039
            gt: 0
            type: number
        - *id039
      outcome:
        default:
        - normal
        description: 'Data sets with a numeric outcome: its distribution.'
        minItems: 1
        title: Outcome
        anyOf:
        - type: array
          items: &id040
            enum:
            - normal
            - skewed
            - heavy-tailed
            type:
            - string
            - number
        - *id040
      carriers:
        default:
        - 0.1
        description: '`sparse-binary` data: the chance that a sample carries a feature.'
        minItems: 1
        title: Carriers
        anyOf:
        - type: array
          items: &id041
            gt: 0
            le: 0.5
            type: number
        - *id041
      confounding:
        default:
        - 0.0
        description: 'Data sets, for tests that take covariates: the correlation of the outcome and of every feature with
          a confounder, which is given to the test as a covariate.'
        minItems: 1
        title: Confounding
        anyOf:
        - type: array
          items: &id042
            ge: 0
            lt: 1
            type: number
        - *id042
      contrasts:
        anyOf:
        - type:
          - string
          - number
        - anyOf:
          - type: array
            items: &id043
              type: number
          - *id043
        - anyOf:
          - type: array
            items: &id045
              anyOf:
              - anyOf:
                - type: array
                  items: &id044
                    type: number
                - *id044
              - type:
                - string
                - number
          - *id045
        - additionalProperties:
            anyOf:
            - anyOf:
              - type: array
                items: &id046
                  type: number
              - *id046
            - type:
              - string
              - number
          type: object
        - type: 'null'
        default: null
        description: 'Comparisons of the groups, as text (`treated - control`, `(a + b)/2 - c`), or `pairwise`, or as a coefficient
          for each group in their order. Give one, a list, or names with theirs. All contrasts of all features are one family.
          When left out: the trend 0, 1, 2, ..., or for `fisher` and `t_moderated` each later group minus the first.'
        title: Contrasts
      feature_tests:
        anyOf:
        - additionalProperties:
            anyOf:
            - type: array
              items: &id047
                type:
                - string
                - number
            - *id047
          type: object
        - type: 'null'
        default: null
        description: 'Features that get another test than `test`, in the same family, such as `{t_contrast: [weight, age]}`.
          For the tests of contrasts only.'
        title: Feature Tests
      exact:
        anyOf:
        - type: boolean
        - ge: 0
          type: integer
        - type: 'null'
        default: null
        description: '`cochran_armitage` and `peto`: `true` for exact p-values, or a number to treat a stratum exactly when
          at most that many of its samples differ from its most common value.'
        title: Exact
      continuity:
        anyOf:
        - ge: 0
          type: number
        - type: 'null'
        default: null
        description: '`cochran_armitage` and `peto`: the continuity correction of the normal approximation, in units of the
          trend score. 0 when left out, or half the score''s step if `exact` is a number and there are no strata.'
        title: Continuity
      trend_variance:
        default: hypergeometric
        description: '`cochran_armitage` and `peto`: the variance of the trend score.'
        enum:
        - hypergeometric
        - binomial
        title: Trend Variance
        type:
        - string
        - number
      t_variance:
        default: pooled
        description: '`t_contrast`: one variance for all groups and strata, or one for each.'
        enum:
        - pooled
        - satterthwaite
        title: T Variance
        type:
        - string
        - number
      strata_weights:
        default: size
        description: '`t_contrast` and `freeman_tukey`: weigh each stratum by its size, by the harmonic mean of its groups''
          sizes, or equally.'
        enum:
        - size
        - harmonic
        - equal
        title: Strata Weights
        type:
        - string
        - number
      fisher_two_sided:
        default: tails
        description: '`fisher`: add the largest opposite tail that is no larger than the observed one (as PROC MULTTEST),
          or add all tables that are no more probable than the observed one (as R and SciPy).'
        enum:
        - tails
        - probabilities
        title: Fisher Two Sided
        type:
        - string
        - number
      centre:
        anyOf:
        - type: boolean
        - type: 'null'
        default: null
        description: '`t_contrast`: subtract each group''s mean within each stratum before resampling. When left out: true
          for `pooled_bootstrap`, false for `permutation`.'
        title: Centre
      test:
        anyOf:
        - type: string
          enum:
          - t_carriers
          - t_welch
          - t_pooled
          - t_one_sample
          - t_paired
          - f
          - f_block
          - lm_feature
          - lm_outcome
          - t_moderated
          - f_moderated
          - cox
          - correlation
          - function
          - t_contrast
          - cochran_armitage
          - freeman_tukey
          - peto
          - fisher
          - logistic
          - mixed
        - type: 'null'
        default: null
        description: 'Data sets: the test. When left out, `t_carriers` for `sparse-binary`, else `t_welch`.'
        title: Test
      alternative:
        default: two-sided
        description: The direction of the alternative hypothesis.
        enum:
        - two-sided
        - greater
        - less
        title: Alternative
        type:
        - string
        - number
      null_value:
        default: 0.0
        description: The estimate's value under the null hypothesis. One for each feature becomes `null_values`.
        title: Null Value
        type: number
      null_values:
        anyOf:
        - additionalProperties:
            type: number
          type: object
        - type: 'null'
        default: null
        description: A `null_value` for each feature, by its ID. For the tests of means and `lm_feature`.
        title: Null Values
      min_effect:
        default: 0.0
        description: 'Test that the estimate lies beyond this, on either side: 0.585 for 1.5-fold in log2.'
        minimum: 0
        title: Min Effect
        type: number
      ranks:
        default: false
        description: Test ranks in place of values, as Wilcoxon, Kruskal-Wallis or Spearman do.
        title: Ranks
        type: boolean
      standardize:
        default: true
        description: With `false`, the statistic is the estimate minus `null_value`, not divided by its error.
        title: Standardize
        type: boolean
      fisher_z:
        default: false
        description: '`correlation`: Fisher''s z as the statistic, in place of t.'
        title: Fisher Z
        type: boolean
      function:
        anyOf:
        - type:
          - string
          - number
        - type: 'null'
        default: null
        description: 'Your own statistic, as `module:function` or `file.py:function`. Sets `test: function`.'
        title: Function
      vectorized:
        default: false
        description: Your own statistic takes many features at once, as the rows of a matrix.
        title: Vectorized
        type: boolean
      resampling:
        anyOf:
        - type: string
          enum:
          - bootstrap
          - studentized_bootstrap
          - permutation
          - rotation
          - sign_flip
          - pooled_bootstrap
          - parametric_bootstrap
          - bayesian_bootstrap
          - gaussian
          - none
        - type: 'null'
        default: null
        description: How resamples are drawn. The test's default when left out.
        title: Resampling
      resamples:
        default: 999
        description: The number of resamples in each run.
        maximum: 10000000
        minimum: 1
        title: Resamples
        type: integer
      seed:
        default: 1
        description: The seed of all random draws.
        minimum: 0
        title: Seed
        type: integer
      scale:
        default: false
        description: Shrink each bootstrap statistic to its null variance, as well as shifting it.
        title: Scale
        type: boolean
      quantile_transform:
        anyOf:
        - type: boolean
        - const: normal
          type:
          - string
          - number
        default: false
        description: Give each bootstrap or `gaussian` statistic the test's own null distribution (t, F or normal), or with
          `normal` the standard normal one, and keep only the dependence between them.
        title: Quantile Transform
      discrete:
        default: true
        description: With exact tests, `bonferroni`, `sidak`, `holm` and `sd_sidak` count only the p-values that each test
          could have given. False gives their ordinary forms.
        title: Discrete
        type: boolean
      true_nulls:
        anyOf:
        - enum:
          - bootstrap
          - decreased_slope
          - kolmogorov_smirnov
          - least_squares
          - lowest_slope
          - mean_difference
          - spline
          type:
          - string
          - number
        - ge: 1
          type: number
        - type: 'null'
        default: null
        description: 'The number of true nulls for the adaptive procedures and `qvalue`, or its estimator. When left out:
          `decreased_slope` for `adaptive_holm` and `adaptive_hochberg`, `lowest_slope` for `adaptive_bh`, and for `qvalue`
          the `spline`, or `bootstrap` where the spline does not level off.'
        title: True Nulls
      true_null_share:
        anyOf:
        - gt: 0
          le: 1
          type: number
        - type: 'null'
        default: null
        description: The proportion of true nulls, in place of `true_nulls`.
        title: True Null Share
      lambdas:
        default:
        - 0.0
        - 0.05
        - 0.1
        - 0.15
        - 0.2
        - 0.25
        - 0.3
        - 0.35
        - 0.4
        - 0.45
        - 0.5
        - 0.55
        - 0.6
        - 0.65
        - 0.7
        - 0.75
        - 0.8
        - 0.85
        - 0.9
        - 0.95
        description: The cut-offs above which the `spline` and `bootstrap` estimators count p-values. A single value is used
          as it is, without a search.
        maxItems: 1000
        minItems: 1
        title: Lambdas
        anyOf:
        - type: array
          items: &id048
            ge: 0
            lt: 1
            type: number
        - *id048
      spline_df:
        default: 3.0
        description: The degrees of freedom of the `spline` estimator.
        minimum: 2
        title: Spline Df
        type: number
      qvalue_positive:
        default: false
        description: '`qvalue` estimates the positive FDR: the FDR given that there is a finding.'
        title: Qvalue Positive
        type: boolean
      qvalue_finite:
        default: false
        description: '`qvalue` takes its finite-sample form: one more p-value is counted above lambda, and none above it is
          a finding.'
        title: Qvalue Finite
        type: boolean
      unrestricted:
        default: false
        description: Let `adaptive_bh` and `qvalue` fall below the raw p-value, as in their papers.
        title: Unrestricted
        type: boolean
      procedures:
        default:
        - sd_maxt
        description: 'The procedures. Each adds a column `p_<procedure>`. When left out, `test: auto` chooses one each for
          the FWER, the TPPFP and the FDR.'
        minItems: 1
        title: Procedures
        anyOf:
        - type: array
          items: &id049
            type: string
            enum:
            - ss_maxt
            - sd_maxt
            - sd_maxt_capped
            - ss_minp
            - sd_minp
            - ss_gfwer_t
            - ss_gfwer_p
            - ss_pcer
            - ss_general_t
            - ss_general_p
            - resampled_fdr
            - resampled_fdr_upper
            - envelope_tppfp
            - maxt_tppfp
            - maxt_tppfp_capped
            - pooled_bh
            - aug_gfwer
            - aug_tppfp
            - aug_fdr_conservative
            - aug_fdr_restricted
            - eb_tppfp
            - eb_fwer
            - eb_gfwer
            - eb_fdr
            - bonferroni
            - sidak
            - holm
            - sd_sidak
            - hochberg
            - hommel
            - fisher_combination
            - stouffer
            - bh
            - by
            - adaptive_holm
            - adaptive_hochberg
            - adaptive_bh
            - qvalue
            - lr_restricted
            - lr_general
        - *id049
      lists:
        anyOf:
        - maxItems: 3
          minItems: 3
          anyOf:
          - type: array
            items: &id050
              type:
              - string
              - number
          - *id050
        - type: 'null'
        default: null
        description: 'Three procedures, for the FWER, the TPPFP and the FDR. They make the nested lists `p_fwer`, `p_tppfp`
          and `p_fdr`. `test: auto` chooses them, unless you name the `procedures`.'
        title: Lists
      alpha:
        default:
        - 0.05
        description: The levels at which findings are counted.
        minItems: 1
        title: Alpha
        anyOf:
        - type: array
          items: &id051
            gt: 0
            lt: 1
            type: number
        - *id051
      q:
        default: 0.1
        description: The proportion of false positives that TPPFP tolerates.
        exclusiveMaximum: 1
        minimum: 0
        title: Q
        type: number
      k:
        default: 5
        description: The number of false positives that gFWER tolerates.
        minimum: 0
        title: K
        type: integer
      augment_from:
        default: ss_maxt
        description: The FWER or gFWER procedure that the augmentations start from.
        title: Augment From
        type: string
        enum:
        - ss_maxt
        - sd_maxt
        - sd_maxt_capped
        - ss_minp
        - sd_minp
        - ss_gfwer_t
        - ss_gfwer_p
        - ss_pcer
        - ss_general_t
        - ss_general_p
        - resampled_fdr
        - resampled_fdr_upper
        - envelope_tppfp
        - maxt_tppfp
        - maxt_tppfp_capped
        - pooled_bh
        - aug_gfwer
        - aug_tppfp
        - aug_fdr_conservative
        - aug_fdr_restricted
        - eb_tppfp
        - eb_fwer
        - eb_gfwer
        - eb_fdr
        - bonferroni
        - sidak
        - holm
        - sd_sidak
        - hochberg
        - hommel
        - fisher_combination
        - stouffer
        - bh
        - by
        - adaptive_holm
        - adaptive_hochberg
        - adaptive_bh
        - qvalue
        - lr_restricted
        - lr_general
      start_k:
        anyOf:
        - ge: 0
          type: integer
        - type: 'null'
        default: null
        description: The `k` of the gFWER procedure that is augmented. `k` itself when left out.
        title: Start K
      minp:
        anyOf:
        - enum:
          - resampled
          - parametric
          type:
          - string
          - number
        - type: 'null'
        default: null
        description: 'The p-values that minP compares: ranks among the resamples, or each test''s own (the default for the
          discrete tests).'
        title: Minp
      marginal:
        default: parametric
        description: 'The p-values that marginal procedures adjust: `p_parametric` or `p_raw`.'
        enum:
        - parametric
        - raw
        title: Marginal
        type:
        - string
        - number
      eb_density:
        anyOf:
        - enum:
          - bootstrap
          - normal
          - observed
          type:
          - string
          - number
        - type: 'null'
        default: null
        description: 'Empirical Bayes: the density f of all statistics. A kernel estimate from the uncentred bootstrap (the
          default with one), a normal fit to it, or a kernel estimate from the observed statistics (the default otherwise).'
        title: Eb Density
      eb_null_density:
        anyOf:
        - enum:
          - normal
          - kernel
          type:
          - string
          - number
        - type: 'null'
        default: null
        description: 'Empirical Bayes: the null density f0. N(0, 1) (the default for t and z statistics), or a kernel estimate
          from the null.'
        title: Eb Null Density
      eb_prior:
        anyOf:
        - enum:
          - conservative
          - adaptive
          - estimated
          type:
          - string
          - number
        - gt: 0
          le: 1
          type: number
        default: conservative
        description: 'Empirical Bayes: the prior share p0 of true nulls. A number, `conservative` (1), `adaptive` (Benjamini
          and Hochberg''s lowest slope, from `p_raw`) or `estimated` (the mean posterior when p0 is 1).'
        title: Eb Prior
      eb_multtest:
        default: false
        description: 'Empirical Bayes: follow multtest''s EBMTP. Both densities default to kernel estimates, taken from absolute
          values; the prior scales the capped posterior; p-values are made monotone from the top down.'
        title: Eb Multtest
        type: boolean
      loss:
        anyOf:
        - type:
          - string
          - number
        - type: 'null'
        default: null
        description: The function of the number of false positives whose mean `ss_general_t` and `ss_general_p` control, as
          `module:function` or `file.py:function`. When left out, that number itself.
        title: Loss
      fdr_beta:
        default: 0.05
        description: '`resampled_fdr` and `resampled_fdr_upper` use the 1 - beta quantile of the null''s findings.'
        gt: 0
        lt: 1
        title: Fdr Beta
        type: number
      cutoffs:
        default: false
        description: 'Add `cutoff_<alpha>`: single-step maxT rejects the statistics that lie beyond it.'
        title: Cutoffs
        type: boolean
      intervals:
        default: false
        description: Add simultaneous confidence intervals, `ci_low_<alpha>` and `ci_high_<alpha>`, and the cut-offs. They
          need a null about the estimates, such as the bootstrap or rotation.
        title: Intervals
        type: boolean
      mcse:
        default: false
        description: 'Add the Monte Carlo standard errors of resampled p-values: `mcse_raw`, `mcse_<procedure>`.'
        title: Mcse
        type: boolean
      smooth_tails:
        default: false
        description: Where no resample reaches a statistic, take `p_raw` from a curve fitted to the null's tail, and say so
          in `note`.
        title: Smooth Tails
        type: boolean
      runs:
        default: 1000
        description: How often each scenario is drawn and analysed.
        maximum: 10000000
        minimum: 2
        title: Runs
        type: integer
      shards:
        default: 2
        description: Jobs that share the runs. Never changes a result.
        maximum: 10000
        minimum: 1
        title: Shards
        type: integer
      trend:
        default: true
        description: '`t_moderated` and `f_moderated`: let the prior variance follow the features'' means.'
        title: Trend
        type: boolean
      spread:
        anyOf:
        - enum:
          - pooled
          - by-group
          type:
          - string
          - number
        - type: 'null'
        default: null
        description: '`t_moderated` and `f_moderated`: one variance for all groups, or one for each, which borrows from the
          others. When left out: `pooled`, unless `test: auto` finds that the groups need their own.'
        title: Spread
      presence:
        anyOf:
        - type: boolean
        - type: 'null'
        default: null
        description: '`t_moderated` and `f_moderated`: test a feature that is found in most of one group and hardly in another
          for that. `test: auto` does so for intensities.'
        title: Presence
      covariate_df:
        anyOf:
        - type: boolean
        - type: 'null'
        default: null
        description: '`logistic`: allow for the degrees of freedom that the covariates use up, which otherwise inflate the
          scores. `test: auto` does so with fewer than 50 samples for each covariate.'
        title: Covariate Df
      leave_out_chromosome:
        anyOf:
        - type: boolean
        - type: 'null'
        default: null
        description: '`mixed`: leave the tested chromosome out of the kinship. When left out: true if the kinship comes from
          features on several chromosomes, and 1,000 or 40% of them lie outside the largest.'
        title: Leave Out Chromosome
    title: Simulation
    type: object
  SyntheticCohort:
    additionalProperties: false
    properties:
      seed:
        default: 1
        description: The seed from which the synthetic cohort is made.
        minimum: 0
        title: Seed
        type: integer
    title: SyntheticCohort
    type: object
additionalProperties: false
properties:
  paper_tables:
    anyOf:
    - type: boolean
    - $ref: '#/$defs/PaperTables'
    default: false
    description: 'Reproduce Tables 1-9 of Working Paper 172, as results/simulation/paper_tables.tsv: `true`, or any of the
      keys `runs`, `seed` and `shards`.'
    title: Paper Tables
  simulations:
    additionalProperties:
      $ref: '#/$defs/Simulation'
    default: {}
    description: Your own simulations, by name. Each gives results/simulation/<name>.tsv.
    title: Simulations
    type: object
  analyses:
    additionalProperties:
      $ref: '#/$defs/AnalysisConfig'
    default: {}
    description: The analyses, by name. Each gets results/<name>/.
    title: Analyses
    type: object
  synthetic_cohort:
    anyOf:
    - $ref: '#/$defs/SyntheticCohort'
    - type: 'null'
    default: null
    description: Make the demo's synthetic cohort, as results/synthetic/cohort.tsv and truth.tsv.
title: Config
type: object
