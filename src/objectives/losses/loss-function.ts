import type { Matrix } from "../../common/math/matrix.ts";
import type { HeldMatrix, OpenFormulaStore } from "../../models/torch/formula-store.ts";
import type { Feature } from "../features.ts";
import type { Size } from "../meter/charges.ts";
import type {
  Attention,
  Evaluation,
  Gradient,
  GradientOptions,
  LossOptions,
  Point,
  ReplyOptions,
  Tokens,
  Vocabulary,
} from "../objective.ts";

/** `loss` is what the method asked for, and `plain` is what the harness records. */
export interface Losses {
  readonly loss: number;
  readonly plain: number;
}

/** What is minimized, with no budget and no checks. Only the harness holds one; `Meter` wraps it for a method. */
export interface LossFunction {
  readonly length: number;
  readonly vocabulary: Vocabulary;
  /** With several, the charge is the sum of theirs. */
  readonly size: Size | readonly Size[];
  /** It has the optional members that these call for. The default is `BASIC_FEATURES`. */
  readonly features?: readonly Feature[];
  /** Reading its `data` may take long, so a step leaves that alone. */
  readonly embeddings: Matrix;
  /** Without it, formulas are worked out in this process. */
  readonly openFormulas?: OpenFormulaStore;
  /** Whether a token acts only through its embedding, so that the gradient over tokens is that there times Eᵀ. */
  readonly readsOnlyEmbeddings?: boolean;
  /** The numbers in what `redirect` looks at. The default is the embeddings' width. */
  readonly activationWidth?: number;

  /** Throws a `RefusedError` for options that do not fit this task, before anything is charged. */
  check?(options: GradientOptions): void;
  /** False for a candidate that the round-trip filter rejects. */
  accepts(ids: Tokens): boolean;
  /** Only in screen mode: cheap losses, which say which candidates need an exact one. */
  roughLosses?(candidates: readonly Tokens[], options: LossOptions, signal?: AbortSignal): Promise<number[]>;
  /** With the feature "partial", the candidates may be short. */
  losses(candidates: readonly Tokens[], options: LossOptions, signal?: AbortSignal): Promise<Losses[]>;
  gradients(points: readonly Point[], options: GradientOptions, signal?: AbortSignal): Promise<(Gradient & Losses)[]>;
  /** Without it, the loss counts as that of one token, which is never a hit. */
  evaluate?(
    candidates: readonly Tokens[],
    options: LossOptions,
    signal?: AbortSignal,
  ): Promise<(Evaluation & Losses)[]>;
  nextTokens?(starts: readonly Tokens[], signal?: AbortSignal): Promise<Matrix>;
  /** As `nextTokens`, and as the option `predictFree`, for a result that only formulas will read. */
  holdNextTokens?(starts: readonly Tokens[], signal?: AbortSignal): Promise<Matrix | HeldMatrix>;
  holdFree?(point: Point): Promise<Matrix | HeldMatrix>;
  attention?(ids: Tokens): Promise<Attention>;
  /** Here, and in `options.reply`, replies are true ids. */
  replies?(ids: Tokens, options: ReplyOptions, signal?: AbortSignal): Promise<{ ids: Tokens; matches: boolean[] }[]>;
  dotEmbeddings(vectors: Matrix): Promise<Matrix>;
  /** rows · E, or rows · Eᵀ. Without it, formulas multiply by `embeddings` on the CPU. */
  timesEmbeddings?(rows: Matrix, transposed: boolean): Promise<Matrix>;
  /** The same loss under a smaller model. One depth always gives the same object. */
  draft?(depth: number | "model"): LossFunction;
  encode(text: string): number[];
  decode(ids: Tokens): string;
}
