rule papers:
    input:
        PAPERS.targets("ledger"),


rule studies:
    input:
        STUDY.targets("report"),


for target, receipts in RUN.named_targets().items():

    rule:
        name:
            target
        input:
            receipts,
