//! What a misspelt word was meant to be.

/// The candidate that `word` most resembles, if any is near.
pub(crate) fn nearest<'a>(word: &str, candidates: &[&'a str]) -> Option<&'a str> {
    let word: String = word.to_lowercase().chars().take(80).collect();
    let likeness = |candidate: &str| {
        let candidate: String = candidate.to_lowercase().chars().take(80).collect();
        let spelling = strsim::normalized_damerau_levenshtein(&word, &candidate);
        let part = word.len().min(candidate.len()) > 2
            && (candidate.contains(&word) || word.contains(&candidate));
        if part { 0.6 + 0.4 * spelling } else { spelling }
    };
    let scored = candidates.iter().rev().map(|&c| (likeness(c), c));
    let (score, best) = scored.max_by(|a, b| a.0.total_cmp(&b.0))?;
    (score >= 0.5).then_some(best)
}

/// The cure for a word that is none of `candidates`.
pub(crate) fn one_of(word: &str, candidates: &[&str]) -> String {
    match nearest(word, candidates) {
        Some(nearest) => format!("did you mean `{nearest}`?"),
        None => format!("use {}", listed(candidates)),
    }
}

/// "`a`, `b` or `c`".
pub(crate) fn listed(words: &[&str]) -> String {
    const MOST: usize = 30;
    let mut quoted: Vec<String> = words.iter().take(MOST).map(|w| format!("`{w}`")).collect();
    if words.len() > MOST {
        quoted.push(format!("{} more", words.len() - MOST));
    }
    match quoted.split_last() {
        Some((last, [])) => last.clone(),
        Some((last, rest)) => format!("{} or {last}", rest.join(", ")),
        None => "nothing".to_owned(),
    }
}
