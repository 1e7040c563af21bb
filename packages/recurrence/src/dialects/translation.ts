/** A text in another scheduler's syntax, converted to Duly's syntax. */
export interface Translation {
  /** Completes the sentence "It looks like …". */
  dialect: string;
  /** The equivalent rule, or list of rules. */
  when: string | string[];
  /** True if `when` means exactly what the text does. If false, an error only suggests `when`. */
  isCertain: boolean;
  /** True if the text can only be in this dialect, so an error in `when` should be reported. */
  isRecognized?: boolean;
  /** Anything else that the user must do or know, in whole sentences. */
  note?: string;
}

/** Takes cleaned text in its original case. Returns undefined for text in another dialect. */
export type Translator = (text: string) => Translation | undefined;

export const BOTH_DAYS = 'Also set days to "both", so that both day fields must match.';
