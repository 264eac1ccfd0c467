//! Reading schemes, and choosing among them.

use std::path::Path;
use std::slice;

use conserva_syntax::{Diagnostic, Expr, Scheme, Source, parse_file_within};

use crate::error::suggestion;
use crate::{Engine, Error};

/// The schemes of one source, parsed but not yet checked.
#[derive(Clone, Debug)]
pub struct SchemeFile {
    /// The text to which their spans refer.
    pub source: Source,
    /// The schemes, in their order.
    pub schemes: Vec<Scheme>,
}

impl Engine {
    /// Reads and parses a `.scheme` file.
    pub fn load(&self, path: &Path) -> Result<SchemeFile, Error> {
        let source = Source::read(path, &self.limits().syntax);
        self.parse(source.map_err(|cause| Error::Read(path.to_owned(), cause))?)
    }

    /// Parses schemes that are already in memory.
    pub fn parse(&self, source: Source) -> Result<SchemeFile, Error> {
        let schemes = parse_file_within(source.text(), &self.limits().syntax)
            .map_err(|errors| Error::invalid(&source, errors))?;
        Ok(SchemeFile { source, schemes })
    }
}

impl SchemeFile {
    /// Keeps only the scheme called `name`, if a name is given. What is kept must have no unknowns.
    pub fn select(mut self, name: Option<&str>) -> Result<Self, Error> {
        Self::select_among(slice::from_mut(&mut self), name).map(|()| self)
    }

    /// Like [`Self::select`], for a scheme that one of several files must hold.
    pub fn select_among(files: &mut [Self], name: Option<&str>) -> Result<(), Error> {
        Self::keep_named(files, name)?;
        files.iter().try_for_each(Self::refuse_unknowns)
    }

    /// Only a design can work on a scheme with unknowns.
    pub(crate) fn refuse_unknowns(&self) -> Result<(), Error> {
        let Some((scheme, span)) =
            (self.schemes.iter()).find_map(|it| Some((it, it.first_unknown()?)))
        else {
            return Ok(());
        };
        let error = Diagnostic::new(
            span,
            format!(
                "`{}` is a design problem: this is still to be determined",
                scheme.name
            ),
            "`conserva design` gives the schemes that meet its claims",
        );
        Err(Error::invalid(&self.source, vec![error]))
    }

    pub(crate) fn keep_named(files: &mut [Self], name: Option<&str>) -> Result<(), Error> {
        let Some(name) = name else { return Ok(()) };
        let names: Vec<String> = files.iter().flat_map(Self::names).collect();
        if !names.iter().any(|known| known == name) {
            return Err(Error::UnknownScheme {
                name: name.to_owned(),
                place: match files {
                    [file] => file.source.name().to_owned(),
                    _ => "these files".to_owned(),
                },
                hint: suggestion(name, &names, "`"),
            });
        }
        for file in files {
            file.schemes.retain(|scheme| scheme.name == name);
        }
        Ok(())
    }

    /// Drops the schemes without equations. Some must remain.
    pub fn with_equations(mut self) -> Result<Self, Error> {
        let schemes = self.names();
        self.schemes.retain(|scheme| !scheme.equations.is_empty());
        if self.schemes.is_empty() {
            let file = self.source.name().to_owned();
            return Err(Error::NoEquations { file, schemes });
        }
        Ok(self)
    }

    /// The only scheme.
    pub fn single(&self) -> Result<&Scheme, Error> {
        match &self.schemes[..] {
            [only] => Ok(only),
            _ => Err(Error::SeveralSchemes {
                file: self.source.name().to_owned(),
                schemes: self.names(),
            }),
        }
    }

    fn names(&self) -> Vec<String> {
        let names = self.schemes.iter().map(|scheme| scheme.name.clone());
        names.collect()
    }
}

/// Parses a formula that is given beside a scheme. Its spans are cleared, since they are no places in the scheme's file.
pub(crate) fn formula(
    source: &Source,
    parse: impl FnOnce(&str) -> Result<Expr, Vec<Diagnostic>>,
) -> Result<Expr, Error> {
    let mut expr = parse(source.text()).map_err(|errors| Error::invalid(source, errors))?;
    expr.clear_spans();
    Ok(expr)
}
