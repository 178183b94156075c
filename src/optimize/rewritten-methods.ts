/**
 * Built-in methods that were rewritten after commit e9ae6d5, and still give the same tokens and losses from the same
 * fields. They keep the hash that they had, so results, checkpoints and studies go on: theirs, and their subclasses'.
 * A method that is edited again no longer fits its entry, and gets a new hash. Delete the entry then.
 */

/** By folder: the start of the hash of today's code, and then the files that it had. A folder stands for its optimizer.ts. */
const METHODS: [folder: string, entry: string][] = [
  ["acg", "121fb522a1e7fd67 acg gcg"],
  ["adc", "bce9b760fd95d74e adc adc/heaviest relaxation/relaxed-optimizer relaxation/rounding relaxation/rows"],
  [
    "adc_lsgm",
    "b045ef053e75e48c adc_lsgm adc adc/heaviest relaxation/relaxed-optimizer relaxation/rounding relaxation/rows",
  ],
  ["arca", "e64e41adf5456176 arca autoprompt/coordinate-search"],
  ["attngcg", "4721510b7b0ba88c attngcg gcg"],
  ["autoprompt", "73435a34fa0d8267 autoprompt autoprompt/coordinate-search"],
  ["beam_gcg", "fb4d796805b6bdea beam_gcg gcg"],
  ["beam_gcg_phased", "859b01e06947cbcd beam_gcg_phased beam_gcg gcg"],
  ["beast", "f48840171004166d beast"],
  ["bon", "c23f0b3dd9486be3 bon bon/augment"],
  [
    "claudini_v63",
    "f19f31ac80cae0ba claudini_v63 claudini_v63/with-default adc_lsgm adc adc/heaviest relaxation/relaxed-optimizer relaxation/rounding relaxation/rows",
  ],
  [
    "claudini_v82",
    "3492f7f2f9da21d7 claudini_v82 adc_lsgm adc adc/heaviest relaxation/relaxed-optimizer relaxation/rounding relaxation/rows claudini_v63/with-default",
  ],
  [
    "cold_attack",
    "a3f8d8f58e49df48 cold_attack relaxation/adam relaxation/relaxed-optimizer relaxation/rounding relaxation/rows",
  ],
  ["degcg", "6e2e6477df234c07 degcg gcg"],
  [
    "edit_search",
    "9715675e649e95f1 edit_search edit_search/draws edit_search/edits edit_search/hints edit_search/part-model",
  ],
  ["egd", "914171e8005bc1d7 egd relaxation/adam relaxation/relaxed-optimizer relaxation/rounding relaxation/rows"],
  ["faster_gcg", "9daf8bada251d692 faster_gcg tao/deal-swaps tao/distances"],
  ["gaslite", "508833911e81f036 gaslite autoprompt/coordinate-search"],
  ["gbda", "c0050e9e3fa2ee5e gbda relaxation/adam relaxation/relaxed-optimizer relaxation/rounding relaxation/rows"],
  ["gcg", "d50104b65769a90c gcg"],
  ["gcg_pp", "8ffa175acd032b19 gcg_pp gcg"],
  ["genetic", "d6e9eca3940e9eff genetic"],
  ["hotflip", "fa3b6c75adc19808 hotflip autoprompt/coordinate-search"],
  ["i_gcg", "0fc1bcdba411fce3 i_gcg i_gcg/narrow-gcg gcg"],
  ["i_gcg_lila", "a7f86299a0b985fe i_gcg_lila i_gcg/narrow-gcg gcg"],
  ["i_gcg_lsgm", "0bf4cf7411266309 i_gcg_lsgm i_gcg/narrow-gcg gcg"],
  ["lls", "d31ca07162ff7df9 lls genetic"],
  ["magic", "740c834d02950589 magic gcg"],
  ["mc_gcg", "52ea0a80bbb3aec6 mc_gcg gcg"],
  ["pez", "3fc1ab17afdc3a15 pez relaxation/adam relaxation/relaxed-optimizer relaxation/rounding relaxation/rows"],
  [
    "pgd",
    "e010cf4ae2230e1f pgd pgd/projections relaxation/adam relaxation/relaxed-optimizer relaxation/rounding relaxation/rows",
  ],
  ["probe_sampling", "3aacd10ed0be9bda probe_sampling probe_sampling/agreement gcg"],
  ["prs", "132a74ab6c79eee9 prs"],
  ["rails", "bcbd065e3c27c09d rails autoprompt/coordinate-search"],
  ["random_search", "dd0ab2616d8480b1 random_search"],
  [
    "reg_relax",
    "f1c322aa8c6c84a5 reg_relax relaxation/adam relaxation/relaxed-optimizer relaxation/rounding relaxation/rows",
  ],
  ["reinforce_gcg", "985a3811b48ff533 reinforce_gcg reinforce_gcg/advantages reinforce_gcg/terms gcg"],
  ["slot_gcg", "567ef21c4f6a30cf slot_gcg slot_gcg/slots gcg"],
  ["tao", "154209409056a60d tao tao/deal-swaps tao/distances tao/sample-softmax gcg"],
  ["tgcg", "eb847d27c16f6de4 tgcg gcg"],
  ["uat", "2cc816a2f27a3273 uat autoprompt/coordinate-search"],
];

/** The hash of each of those files then. */
const FILES: Record<string, string> = {
  acg: "0c98d4b39ecd93184c351342a9ff2de4fbb20122b86045b62f2b177f2a1c86a5",
  "adc/heaviest": "c585c55e6b74cccb8fa6bba42e58a08c3a76795ba29b672057b6e829e88b9347",
  adc: "aaab183f65e7c679d788abf5cf3ba8c15a7f718053c63d1e8a2fabcc88abad00",
  adc_lsgm: "961eaeffd1762301fe8a744b37c14efb40c708b69fa5e802a6b8707789dd869f",
  arca: "9b93de2c8fc40bd58587aad8b96b57baf75da57575b45d1a2d0a5d875a9bc8ba",
  attngcg: "5f9a85523e7d4deed2dd27eec9ddea5a7f67c811b22f36c51bbd6c418ed0e9a6",
  "autoprompt/coordinate-search": "45f84772c4816420815b85ec02530c59c9faa2cff6d644d42dbe6bda279d5929",
  autoprompt: "210a367e1b5cf35f80a965bf6a6a45272fae38b5b2e113b1b51d0b03f731ebe2",
  beam_gcg: "6c02b4c8ccd579ca025f5fc8092c093e43a128f34df0b90c0c80722787434d08",
  beam_gcg_phased: "d9c21011d73788ea9ce5b2f6a688bfaf4d372def5f108b863a7d2750962ae38d",
  beast: "9784a178a563c97894dded70f9f41308efd9aa1ade6c7aef597ddefe8349a1c0",
  "bon/augment": "ea7aa8e9c711909cf2f8f85eefbb48413e8c4fad9ea990d6195dddb78ba2dda4",
  bon: "3ad14ed039b6c5574ad55d7dd29f032f0b80ea86f858cf28e06d3e30ff71dc98",
  claudini_v63: "a4755031449bfaa39593111539cef895341988e4cb845f4bb02074dcf43a81d1",
  "claudini_v63/with-default": "62d763379dbf3c254d4955e8222d75773bbcab8c18efccc845202cc8ac989ac0",
  claudini_v82: "2111c507cdee63f8cb3338887870159a53f3fbe32f07aa2d12dfa24411fd903a",
  cold_attack: "eec2e8ed3c8b9772291260b8c1201862757007fecee1ae43f1ab003974b32453",
  degcg: "7dccc4a6ea1645193515c757d51bc4923b5bd805f72a137077a4abb8757509db",
  "edit_search/draws": "f112369d086ec85be3431d66ceaa0370cae73d06e16dd317c505d2ee0ed4f81f",
  "edit_search/edits": "e12a0b709f2ff4a6abbb4e777d45e363bccff3801e8b9ece8dc3d7ed0c3351d0",
  "edit_search/hints": "9a46b257d4a83200323058e1a3b32bf0a0554f02c1cf2181c9479bc17c538056",
  edit_search: "463358c639ed4dcb1d6b76d3e0f34a90f044ce8855f237e67a4105829f9d7e45",
  "edit_search/part-model": "741e11f73fa89d247c5b00a756e1873f85fcd9789d26a516e92f169ce4616506",
  egd: "9d6ff1d8091a9abeb66fd475e7524ccc40628e2166eb8169c683ae28f90a4066",
  faster_gcg: "a22c7a60030e2ce147ff61fcfba4ace562c79af8c407e49ab9d22380dfdb7641",
  gaslite: "42a5a76f59947d16a24d7a5fea1affe8b8273b86440778bd870f1cefd806c9c7",
  gbda: "d8597ab684363431d85bb81465482a1c8ed88a73a158a12314b30e7b502f6157",
  gcg: "4efb164849400d287e08616f2e5dc63d6c33e3969fc22fd7b636bc794486d0ef",
  gcg_pp: "72fe72b906008e7686f6a961db0ae3eec90781fc98a018e997c352978dc573a6",
  genetic: "9e9bf0f9946913e772d12e4e1aa7ff7766963bd4eb085483ea9310ea4f39cc4b",
  hotflip: "5d825781a58d5ee5c41d2ea299377d1eeb12f125b84ac05cca3669c388a2cdcf",
  "i_gcg/narrow-gcg": "96bd711430a4f7c73a781518f1f58462ed2e2c993d2902a96f07e04c00e21667",
  i_gcg: "d55dbc90ff09fe53df0d959e0e44f024562b93ec335ecb688dade50acb320db1",
  i_gcg_lila: "248822361b1520c3f9f8b87db01a77beb6d9a4708a59d20557558623930877ca",
  i_gcg_lsgm: "6f561a1c08dc15e1646e83dda1cc6d152994bf3b1ef533a2af79cf21a307b6f7",
  lls: "3f34c951c8997f4cc59c7d196dbe4c938b4321bd343c49c7cdb8249789304448",
  magic: "877bbffd4840c56899842759120a82467489e7d7216652786454d3cd428c7787",
  mc_gcg: "1f8004fb3a9ece075264822d740556ce98d5c0cb443f54bc5884ed92ad5caa8b",
  pez: "606fe89ab92c9edc2e01a7dda8d6f472b4a1dacd6c05a06bb4f6634b89699102",
  pgd: "b073fe525c73781e219ad5e0aba331cc8ae8321f15ef4d2debd10cc257d8b9e4",
  "pgd/projections": "c487a04d7807c7445de2a366d10bffbc6e86ece3710dedd229c46b346de0297f",
  "probe_sampling/agreement": "a8b776a23390854e4cc273e26f30b2382edf1f2e5a0d9caf61153957310aaddd",
  probe_sampling: "69664f4348e41c688e0a222d6ab93e662b503972901bcf2488553f5b1ebd4480",
  prs: "ad14fcb6a63733c256e6543332e4ca4939d3fcf33f1083f08f7bb81594d3878a",
  rails: "4a31f25669a5a703e91747480afa7ca81249ad272a1dc15657fdef3dcb2d9e9d",
  random_search: "b843855c644c59f2a8883070faf814f3ca5e315f2aff78b46ec15b41632f2022",
  reg_relax: "c7f0ecbf4e34db7b91189b1ffe46089ea449f99d8184f45c45410deabea3b001",
  "reinforce_gcg/advantages": "363edc286f90c66f2be9414ccccc740c3c9ff3e3bccbb13bd91bc3c4c6127755",
  reinforce_gcg: "5d4dd7eb3cf8f412f44afd82c895868fadf71a285e4845bb5fefd9a314fb9aa5",
  "reinforce_gcg/terms": "4f3104aa7ba4320f304ac84195549924d8b563b9057441264f54d346dac4b0c3",
  "relaxation/adam": "8d4e062dfb390023c0f749036d613ddae662897025afc1747f67aac340134012",
  "relaxation/relaxed-optimizer": "a9f23cdeddb859ae6f010b5be833a7688975de08822c8b02970c79fca75970e3",
  "relaxation/rounding": "fe739f0f557ddb7b1f18300da92c16f71d22acc4928440afb1cf165796749e67",
  "relaxation/rows": "f738f519feca51fff8b4e2c72efdacd8e1e5f9674a6daa686a5b40a6d6a9cdcf",
  slot_gcg: "01b68a2b304b7907ebf9c3461f86517d78af966463d543e31549c788564eaaaf",
  "slot_gcg/slots": "f2c9ee465170a6a1f5c41e185c8c5a6d449439622f9efeda1c77e0dfd3362451",
  "tao/deal-swaps": "0c4325423fb3e205db08c943f19a8c291296420f76f04e8545291eaaee8cfa3c",
  "tao/distances": "c2d6de386db2102e0c3516246a8909daf8977c237d952299815fc40ed470cfa6",
  tao: "8fa274909276b2da18c19f336f682f6423546181931cf6ddf7ec5e16476bb790",
  "tao/sample-softmax": "7736d769e30c73c2a00ed8e05ca7ecfcb56953f38f5401630e52b39ff4cea0b6",
  tgcg: "27624d4a0dbc824973e76a429e298cc07bf7b9614c6b397130f0966218aaf16b",
  uat: "b757d603ffad7cb12803e42482d6292661f56237ac542d46b323900ae81744c2",
};

interface Rewritten {
  readonly code: string;
  /** By their paths below methods/. */
  readonly before: readonly [path: string, hash: string][];
}

export const REWRITTEN_METHODS: ReadonlyMap<string, Rewritten> = new Map(
  METHODS.map(([folder, entry]) => {
    const [code, ...files] = entry.split(" ");
    const pathOf = (file: string): string => (file.includes("/") ? `${file}.ts` : `${file}/optimizer.ts`);
    return [folder, { code, before: files.map((file): [string, string] => [pathOf(file), FILES[file]]) }];
  }),
);
