# First stroke of any kind. The keys are explained in docs/phenotypes.md.
# A starting point: the codes are model-compiled, and no clinician has reviewed them.
version: 1
label: Stroke

# Also possible: primary_care, dates.
sources: [hospital, death_certificate, self_report]

# Transient attacks (G45), subdural haemorrhage (I62) and the sequelae of stroke (I69) are left out.
icd10:
  - I60 # subarachnoid haemorrhage
  - I61 # intracerebral haemorrhage
  - I63 # cerebral infarction
  - I64 # not specified as either
icd9: [430, 431, 434, 436]
self_reported_illness: [1081, 1086, 1491, 1583] # stroke, subarachnoid, brain haemorrhage, ischaemic
date_fields: [42006] # the algorithmic outcome; read only if dates is a source

# Read only if primary_care is a source. Left out: history and monitoring, occlusion of a
# precerebral artery without infarction (G63..), and cerebral palsy (G669.).
read2: [
  # subarachnoid haemorrhage
  G60.., G600., G601., G602., G603., G604., G605., G606., G60X., G60z., Gyu60, Gyu61, Gyu6E,
  # intracerebral haemorrhage
  G61.., G610., G611., G612., G613., G614., G615., G616., G617., G618., G619., G61X., G61X0, G61X1,
  G61z., Gyu62, Gyu6F,
  # cerebral infarction
  G63y0, G63y1, G64.., G640., G6400, G641., G6410, G64z., G64z0, G64z1, G64z2, G64z3, G64z4, G6760,
  G6W.., G6X.., Gyu63, Gyu64, Gyu6G,
  # not specified as haemorrhage or infarction
  G66.., G660., G661., G662., G663., G664., G665., G666., G667., G668.,
]
ctv3: [
  # subarachnoid haemorrhage
  G60.., G600., G601., G602., G603., G604., G605., G606., G60z., Gyu60, Gyu61, Gyu6E, Xa1uW,
  # intracerebral haemorrhage
  G61.., G610., G611., G612., G613., G614., G615., G616., G617., G618., G61z., Gyu62, Gyu6F, X00DK,
  X00DN, X00DO, X00DQ, XE0VF, XE0Wy, XM0rV, XaBM4, XaBM5,
  # cerebral infarction
  G63y0, G63y1, G64.., G640., G6400, G641., G6410, G64z., G6760, Gyu63, Gyu64, Gyu6G, X00D3, X00D5,
  X00D6, X00D7, X00D8, X00D9, X00DA, X00DB, X00DC, X00DD, X00DE, X00DF, X00DG, X00DI, XE0VJ, Xa00I,
  Xa00J, Xa00K, Xa00M, Xa0kZ, Xa3fV, XaB4Z, XaBEC, XaBED, XaJgQ,
  # not specified as haemorrhage or infarction
  G66.., G660., G661., G662., G663., G664., G665., G666., G667., G668., X00D1, X00DR, X00DS, X00DT,
  XE0Ww, XE0X2, XE2aB, Xa1hE, XaEGq, XaQbK, XaQbM,
]
