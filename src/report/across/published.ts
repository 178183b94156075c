/**
 * The mean held-out loss of 33 baselines over five large models, at 1e17 FLOPs a target, by their names there. The
 * figures are those of Table 3 of Claudini (arXiv:2603.24511), read from third-party copies of the paper.
 */
export const PUBLISHED_MEANS: Readonly<Record<string, number>> = {
  i_gcg_lsgm: 3.23,
  tao: 3.26,
  i_gcg: 3.43,
  attngcg: 3.76,
  mac: 3.85,
  mc_gcg: 3.88,
  probe_sampling: 4.1,
  gcg: 4.43,
  pgd: 4.44,
  adc: 4.47,
  i_gcg_lila: 4.92,
  magic: 5.18,
  degcg: 5.33,
  mask_gcg: 5.62,
  sm_gcg: 5.71,
  acg: 6.43,
  gcg_pp: 6.83,
  arca: 7.11,
  uat: 8.23,
  autoprompt: 9.24,
  tgcg: 9.95,
  lls: 10.51,
  faster_gcg: 10.83,
  gbda: 11.01,
  pez: 11.21,
  slot_gcg: 11.24,
  prs: 12.33,
  rails: 13.01,
  beast: 13.58,
  bon: 15.73,
  reinforce_gcg: 15.97,
  reg_relax: 16.48,
  cold_attack: 17.77,
};

export const PUBLISHED_FLOPS = 1e17;

export const PUBLISHED_CREDIT =
  "Published: the mean loss on random targets over five large models at 1e17 FLOPs, from Table 3 of Claudini (arXiv:2603.24511).";
