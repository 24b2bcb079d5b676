# Three cities. Calls from Bern to Graz take the shortest path; those to Lyon have their own.
graph [
  node [ id 0 label "Bern" ]
  node [ id 1 label "Graz" ]
  node [ id 2 label "Lyon" ]
  edge [ source 0 target 1 capacity 10 ]
  edge [ source 1 target 2 capacity 6 ]
  edge [ source 0 target 2 capacity 4 ]
  demands [ source "Bern" target "Graz" load 4.5 ]
  demands [ path "Bern" path "Graz" path "Lyon" load 1.5 circuits 2 ]
]
