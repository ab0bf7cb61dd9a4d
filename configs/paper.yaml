# The paper's Tables 1 to 4: pcsrrr-sim build configs/paper.yaml
studies: [table1.yaml, table2.yaml, table3.yaml, table4.yaml]
outputs:
  tables/table1.tex: {study: table1}
  tables/table2.tex: {study: table2}
  tables/table3.tex: {study: table3}
  tables/table4.tex: {study: table4}
  tables/all.md: {study: [table1, table2, table3, table4], se: true}
