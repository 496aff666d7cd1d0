// What a column's name suggests of its cells.

const ID = /^(?:id|index|row|#)$|(?:^| )(?:id|uuid|guid|identifier)$|^id /;
const PERSON =
  /^(?:(?:patient|pat|pt|subject|subj|participant|respondent|person|customer|cust|client|user|member|account|borrower|policy ?holder|employee|student|household|donor) ?(?:id|no|nr|nbr|num|number|code|key|ref|name)?|mrn|pid|usubjid|ssn|email)$/;
/** These words also end the names of measurements, so the cells must agree. */
const NUMBERING = /(?:^| )(?:no|nr|number|serial|key|code)$/;
const CODE = /(?:^| )(?:code|zip ?\d?|zipcode|postcode|plz|icd ?\d*|drg|cpt|mcc|sic|naics|nace|fips)$/;
const MEASURE =
  /(?:^| )(?:date|time|datetime|timestamp|created|updated|year|age|count|amount|score)(?: |$)|^number of /;
const AMOUNT =
  /(?:^| )(?:(?:minute|hour|day|night|week|month|year|visit|claim|admission|unit|item)s|children|age|count|amount|total|quantity|qty|duration|length|los|price|cost)(?: |$)|^(?:number of|num|n) /;
const CLASS = /(?:^| )(?:class|label|category|type|digit)$/;

const suggests = (pattern: RegExp) => (name: string) => pattern.test(wordsOf(name));

export const hasIdName = suggests(ID);
export const hasPersonsName = suggests(PERSON);
export const hasNumberingName = suggests(NUMBERING);
export const hasCodeName = suggests(CODE);
export const hasMeasureName = suggests(MEASURE);
export const hasAmountName = suggests(AMOUNT);
export const hasClassName = suggests(CLASS);

export function mayNamePeople(name: string): boolean {
  return hasIdName(name) || hasPersonsName(name);
}

/** `PassengerId` and `passenger_id` are both "passenger id". */
function wordsOf(name: string): string {
  const spaced = name.replace(/(\p{Ll})(\p{Lu})/gu, "$1 $2").replace(/[^\p{L}\p{N}#]+/gu, " ");
  return spaced.trim().toLowerCase();
}
